"""A problem: its equations, initial value and parameters, with their names resolved."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from sobspec import _limits
from sobspec._bases.pieces.span import Span
from sobspec._equations.domain import conditions, spans
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.algebra import subtract
from sobspec._expressions.inference import infer
from sobspec._expressions.parser import parse_equation
from sobspec._expressions.spelling import identifier, plain, quote, suggest, synonyms
from sobspec._expressions.tree import Node
from sobspec._expressions.vocabulary import split_derivative, time_derivative_name


class Problem:
    """A partial differential equation, or a system of them, by default on the whole line.

    Parameters
    ----------
    equation
        Text such as ``"u_t = u_xx - a*dx(x*u)"``, or a list of such texts. The unknowns are
        inferred from it. An equation in ``u_tt`` gains the unknown ``u_t``.
    initial
        An expression, or a mapping with one for each unknown.
    parameters
        Numbers, or expressions in the coordinates, ``t``, unknowns and other parameters.
    coordinates
        The names of up to three coordinates.
    eigenvalue
        The name of the eigenvalue in an equation such as ``"E*u = -u_xx + x^2*u"``. By default
        it is the one name left undefined in an equation without a time derivative.
    domain
        By coordinate, what it runs over if not the whole line: ``[a, b]``, where an end may be
        infinite, ``{"periodic": [a, b]}``, or ``{"radial": 3}`` for the radius in three dimensions.
    boundary
        Linear conditions at the edges of the domain, such as ``"u_x + u = sin(t) at x = 0"``.

    A callable serves wherever an expression does. Its arguments are passed by their names, as in
    ``lambda x, t: ...``, or are written out in the equation, as in ``V(x - t)``.
    """

    def __init__(
        self,
        equation: str | Sequence[str],
        initial: Any = None,
        parameters: Mapping[str, Any] | None = None,
        coordinates: Sequence[str] = ("x",),
        *,
        eigenvalue: str | None = None,
        domain: Mapping[str, Any] | None = None,
        boundary: str | Sequence[str] | None = None,
    ) -> None:
        texts = _texts(equation)
        self.equation = tuple(texts.values())
        self.coordinates = coordinate_names(coordinates)
        self.parameters = _parameters(parameters, self.coordinates)
        if eigenvalue is not None:
            eigenvalue = identifier(eigenvalue, "eigen.value")
        sides = {key: parse_equation(text, key) for key, text in texts.items()}
        hints = [plain(str(name)) for name in initial] if isinstance(initial, Mapping) else []
        orders, self.eigenvalue = infer(sides, self.coordinates, self.parameters, hints, eigenvalue)

        chains = [[name] for name in orders]  # u, then u_t and so on below the highest order
        for chain, order in zip(chains, orders.values(), strict=True):
            while len(chain) < order:
                chain.append(time_derivative_name(chain[-1]))
        self.unknowns = tuple(name for chain in chains for name in chain)
        self.evolves = any(orders.values())
        variables = self.coordinates, self.unknowns, self.parameters, self.eigenvalue
        self.scope = Scope(*variables)
        self._spans = spans.spans(domain, self.scope)
        self.domain = spans.as_given(self.coordinates, domain or {})
        pairs = zip(self.coordinates, self._spans, strict=True)
        if radii := {name: span.dimension for name, span in pairs if span.dimension}:
            used, self.scope = self.scope.used, Scope(*variables, radii)
            self.scope.used |= used
        self._check_parameters()
        self.boundary = conditions.texts(boundary)
        self._conditions = tuple(
            conditions.read(text, f"boundary.{k}", self._spans, self.scope)
            for k, text in enumerate(self.boundary)
        )

        residuals = []
        for chain, (key, (left, right)) in zip(chains, sides.items(), strict=True):
            for k in range(1, len(chain)):
                rate = Node("d", (Node("unknown", (), chain[k - 1]),), "t")
                residuals.append(subtract(rate, Node("unknown", (), chain[k])))
            residuals.append(self.scope.residual(left, right, key))
        self.residuals = tuple(residuals)

        self._given = self._by_unknown(initial)
        allowed = (*self.coordinates, "t")
        self.initial = tuple(
            self.scope.bind(value, f"initial.{name}" if hints else "initial", allowed)
            for name, value in self._given.items()
        )

    def _check_parameters(self) -> None:
        for name, value in self.parameters.items():
            if "_" in name and split_derivative(name, self.coordinates)[0] in self.unknowns:
                raise InputError(
                    f"{name} is a derivative of an unknown.",
                    "Rename the parameter.",
                    f"parameters.{name}",
                )
            if not callable(value):  # whose arguments may come from the place of its use
                self.scope.parameter(name)

    def _by_unknown(self, initial: Any) -> dict[str, Any]:
        if initial is None:
            return {}
        if not isinstance(initial, Mapping):
            initial = {self.unknowns[0]: initial}
        given = {}
        for written, value in initial.items():
            name = plain(str(written))
            name = name if name in self.unknowns else [*synonyms(name, self.unknowns), name][0]
            if name not in self.unknowns or name in given:
                raise InputError(
                    f"{quote(name)} is "
                    + ("given twice." if name in given else "not an unknown of the equation."),
                    "Samples from a file need a configuration: use sobspec.run."
                    if name == "file"
                    else suggest(name, self.unknowns, "unknowns"),
                    f"initial.{name}" if name.isidentifier() else "initial",
                )
            given[name] = value
        if len(given) < len(self.unknowns):
            missing = ", ".join(name for name in self.unknowns if name not in given)
            example = ", ".join(f"{name}: ..." for name in self.unknowns)
            raise InputError(
                f"there is no initial value for {missing}.",
                f"Give one for each unknown, even if it is 0: {{{example}}}.",
                "initial",
            )
        return {name: given[name] for name in self.unknowns}

    def __repr__(self) -> str:
        arguments = arguments_of(self)
        first = repr(arguments.pop("equation"))
        rest = "".join(f", {name}={_readable(value)}" for name, value in arguments.items())
        return f"Problem({first}{rest})"


def given_initial(problem: Problem) -> dict[str, Any]:
    """The initial values as the user gave them, by unknown; empty if there are none."""
    return dict(problem._given)


def edges_of(problem: Problem) -> tuple[tuple[Span, ...], tuple[conditions.Condition, ...]]:
    """What each coordinate runs over, and the conditions at the edges."""
    return problem._spans, problem._conditions


def arguments_of(problem: Problem) -> dict[str, Any]:
    """The arguments that would make the problem again, without those at their default."""
    equations, initial = problem.equation, given_initial(problem)
    arguments: dict[str, Any] = {
        "equation": equations[0] if len(equations) == 1 else list(equations)
    }
    if initial:
        arguments["initial"] = initial[problem.unknowns[0]] if len(initial) == 1 else initial
    if problem.parameters:
        arguments["parameters"] = dict(problem.parameters)
    if problem.coordinates != ("x",):
        arguments["coordinates"] = list(problem.coordinates)
    if problem.domain:
        arguments["domain"] = deepcopy(problem.domain)
    if problem.boundary:
        arguments["boundary"] = list(problem.boundary)
    return arguments


def _readable(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_readable(v)}" for name, v in value.items()) + "}"
    if callable(value):
        return f"<{str(getattr(value, '__name__', type(value).__name__)).strip('<>')}>"
    return repr(value) if isinstance(value, str | list) else str(value)


def _texts(equation: Any) -> dict[str, str]:
    """The equations by their keys."""
    if isinstance(equation, str):
        return {"equation": equation}
    if not isinstance(equation, list | tuple) or not 0 < len(equation) <= _limits.EQUATIONS:
        raise InputError(
            f"expected an equation, or a list of 1 to {_limits.EQUATIONS} of them.",
            "Write it as text, such as u_t = u_xx.",
            "equation",
        )
    for k, text in enumerate(equation):
        if not isinstance(text, str):
            raise InputError(
                f"{quote(text)} is not an equation.",
                "Write it as text, such as u_t = u_xx.",
                f"equation.{k}",
            )
    return {f"equation.{k}": text for k, text in enumerate(equation)}


def coordinate_names(given: Any) -> tuple[str, ...]:
    if type(given) is tuple and given == ("x",):
        return given
    if isinstance(given, str):
        given = given.replace(",", " ").split()
    if not isinstance(given, list | tuple) or not 0 < len(given) <= _limits.COORDINATES:
        raise InputError(
            f"expected a list of 1 to {_limits.COORDINATES} names.",
            "Write them as [x] or [x, y].",
            "coordinates",
        )
    names = tuple(identifier(name, "coordinates") for name in given)
    for name in names:
        if name in ("t", "i", "pi") or "_" in name or names.count(name) > 1:
            raise InputError(
                f"{name} cannot be the name of a coordinate here.",
                "Give distinct names without underscores, other than t, i and pi.",
                "coordinates",
            )
    return names


def _parameters(given: Any, coordinates: tuple[str, ...]) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or len(given) > _limits.ENTRIES:
        raise InputError(
            f"expected a mapping of at most {_limits.ENTRIES} names to values.",
            "Write it as {a: 1, V: x^2}, with a space after each colon.",
            "parameters",
        )
    parameters = {}
    for written, value in given.items():
        name = identifier(written, "parameters")
        if name in parameters or name in coordinates or name == "t":
            taken = "another parameter" if name in parameters else "a variable"
            raise InputError(
                f"{name} is already {taken}.", "Rename the parameter.", f"parameters.{name}"
            )
        parameters[name] = value
    return parameters
