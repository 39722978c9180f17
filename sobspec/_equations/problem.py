"""A problem: its equations, initial value and parameters, with their names resolved."""

import re
from collections.abc import Container, Mapping, Sequence
from copy import deepcopy
from typing import Any

from sobspec import _limits
from sobspec._bases.pieces.span import Span
from sobspec._equations.domain import conditions, spans
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.algebra import subtract
from sobspec._expressions.inference import infer
from sobspec._expressions.naming import Naming
from sobspec._expressions.text.parser import parse_equation
from sobspec._expressions.text.spelling import identifier, plain, quote, suggest, synonyms
from sobspec._expressions.tree import Node
from sobspec._expressions.vocabulary import how_to_evolve_in, split_derivative, time_derivative_name

_T = re.compile(r"\b(?:t|kt|dt(?= *\()|[^\W\d]\w*_t+)\b")
_OF_FILE = ("file", "columns", "data")  # keys whose values are no expressions


class Problem:
    """A partial differential equation, or a system of them, by default on the whole line.

    A Python function serves wherever an expression does. Its arguments are passed by their names,
    as in ``lambda x, t: ...``, or are written out in the equation, as in ``V(x - t)``.

    Parameters
    ----------
    equation
        Text such as ``"u_t = u_xx - a*dx(x*u)"``, or a list of such texts. The unknowns are
        inferred from it. An equation in ``u_tt`` gains the unknown ``u_t``.
    initial
        The initial value as an expression, or a mapping with one for each unknown. For a
        nonlinear steady state it is the first guess.
    parameters
        By name: numbers, or expressions in the coordinates, ``t``, unknowns and other parameters.
    coordinates
        The names of up to three coordinates. By default there is one, ``x``.
    eigenvalue
        The name of the eigenvalue in an equation such as ``"E*u = -u_xx + x^2*u"``. By default
        it is the one name left undefined in an equation without a time derivative.
    domain
        By coordinate, what it runs over if not the whole line: ``[a, b]``, where an end may be
        infinite, ``{"periodic": [a, b]}``, or ``{"radial": 3}`` for the radius in three dimensions.
    boundary
        Linear conditions at the edges of the domain, such as ``"u_x + u = sin(t) at x = 0"``.
    time_variable
        The name of the variable in which the equation evolves, by default ``t``. With another,
        such as ``"z"``, a coordinate may be called ``t``. The default coordinate is then ``t``,
        if the equation, the initial value or a parameter is written in it.

    Attributes
    ----------
    equation, parameters, coordinates, eigenvalue, domain, boundary, time_variable
        The arguments of these names, with their defaults filled in.
    unknowns
        The names of the unknowns, in the order in which a solution stacks them.
    evolves
        Whether an equation has a time derivative.
    initial, residuals, scope
        The problem as it was parsed. These are for the solver, and may change in any release.

    Examples
    --------
    >>> wave = sobspec.Problem("u_tt = c^2*u_xx", {"u": "exp(-x^2)", "u_t": 0}, {"c": 2})
    >>> wave.unknowns
    ('u', 'u_t')
    >>> fibre = sobspec.Problem("i*A_z = -A_tt/2 - abs(A)^2*A", "sech(t)", time_variable="z")
    >>> fibre.coordinates
    ('t',)
    """

    def __init__(
        self,
        equation: str | Sequence[str],
        initial: Any = None,
        parameters: Mapping[str, Any] | None = None,
        coordinates: Sequence[str] | None = None,
        *,
        eigenvalue: str | None = None,
        domain: Mapping[str, Any] | None = None,
        boundary: str | Sequence[str] | None = None,
        time_variable: str | None = None,
    ) -> None:
        texts = _texts(equation)
        self.equation = tuple(texts.values())
        naming = naming_of(coordinates, time_variable, self.equation, initial, parameters)
        self.coordinates, self.time_variable = naming
        self.parameters = _parameters(parameters, naming.variables)
        if eigenvalue is not None:
            eigenvalue = identifier(eigenvalue, "eigen.value")
        sides = {key: parse_equation(text, key) for key, text in texts.items()}
        hints = [plain(str(name)) for name in initial] if isinstance(initial, Mapping) else []
        orders, self.eigenvalue = infer(sides, naming, self.parameters, hints, eigenvalue)

        chains = [[name] for name in orders]  # u, then u_t and so on below the highest order
        for chain, order in zip(chains, orders.values(), strict=True):
            while len(chain) < order:
                chain.append(time_derivative_name(chain[-1], naming.time))
        self.unknowns = tuple(name for chain in chains for name in chain)
        self.evolves = any(orders.values())
        variables = self.coordinates, self.unknowns, self.parameters, self.eigenvalue
        self.scope = Scope(*variables, time=naming.time)
        self._spans = spans.spans(domain, self.scope)
        self.domain = spans.as_given(self.coordinates, domain or {})
        pairs = zip(self.coordinates, self._spans, strict=True)
        if radii := {name: span.dimension for name, span in pairs if span.dimension}:
            used, self.scope = self.scope.used, Scope(*variables, radii, naming.time)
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
        self.initial = tuple(
            self.scope.bind(value, f"initial.{name}" if hints else "initial", naming.variables)
            for name, value in self._given.items()
        )

    def _check_parameters(self) -> None:
        for name, value in self.parameters.items():
            if (
                "_" in name
                and split_derivative(name, self.scope.naming.variables)[0] in self.unknowns
            ):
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
            remedy = f"Give one for each unknown, even if it is 0: {{{example}}}."
            if self.time_variable == "t" and _mentions_t(given, ()):  # as a pulse in a fibre does
                remedy += f" {how_to_evolve_in(self.coordinates[-1])}"
            raise InputError(f"there is no initial value for {missing}.", remedy, "initial")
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
    if problem.coordinates != ("x",) or problem.time_variable != "t":
        arguments["coordinates"] = list(problem.coordinates)
    if problem.domain:
        arguments["domain"] = deepcopy(problem.domain)
    if problem.boundary:
        arguments["boundary"] = list(problem.boundary)
    if problem.time_variable != "t":
        arguments["time_variable"] = problem.time_variable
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


def naming_of(coordinates: Any, time: Any, equation: Any, initial: Any, parameters: Any) -> Naming:
    """The names of the variables, from the arguments of a problem."""
    time = "t" if time is None else identifier(time, "time.variable")
    if time in ("i", "pi") or "_" in time:
        cause = f"{time} cannot be the name of the evolution variable."
        raise InputError(
            cause, "Give one without underscores, other than i and pi.", "time.variable"
        )
    if coordinates is not None:
        return Naming(_coordinates(coordinates, time), time)
    defined = parameters if isinstance(parameters, Mapping) else ()
    is_t = time == "x" or (time != "t" and _mentions_t([equation, initial, parameters], defined))
    return Naming(("t",) if is_t else ("x",), time)


def _mentions_t(value: Any, defined: Container[str]) -> bool:
    """Whether an expression in it has t, kt or a derivative along t, other than as a parameter."""
    if isinstance(value, Mapping):
        value = [item for name, item in value.items() if str(name).lower() not in _OF_FILE]
    if isinstance(value, list | tuple):
        return any(_mentions_t(item, defined) for item in value)
    text = plain(value[: _limits.EXPRESSION_LENGTH]) if isinstance(value, str) else ""
    return any(word not in defined for word in _T.findall(text))


def _coordinates(given: Any, time: str) -> tuple[str, ...]:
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
        if name == time:
            other = "z" if name == "t" else "t"
            raise InputError(
                f"{name} is the variable in which the equation evolves, so it is no coordinate.",
                f"Leave it out, or rename it. {how_to_evolve_in(other)}",
                "coordinates",
            )
        if name in ("i", "pi") or "_" in name or names.count(name) > 1:
            raise InputError(
                f"{name} cannot be the name of a coordinate here.",
                "Give distinct names without underscores, other than i and pi.",
                "coordinates",
            )
    return names


def _parameters(given: Any, variables: tuple[str, ...]) -> dict[str, Any]:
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
        if name in parameters or name in variables:
            taken = "another parameter" if name in parameters else "a variable"
            raise InputError(
                f"{name} is already {taken}.", "Rename the parameter.", f"parameters.{name}"
            )
        parameters[name] = value
    return parameters
