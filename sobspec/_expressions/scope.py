"""The meaning of names: syntax, numbers and callables to resolved trees."""

from cmath import isfinite
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._expressions import guards, multipliers
from sobspec._expressions.algebra import (
    ZERO,
    add,
    apply,
    multiply,
    rebuild,
    reciprocal,
    substitute,
    subtract,
)
from sobspec._expressions.calculus import differentiate
from sobspec._expressions.functions import ALIASES, FUNCTIONS
from sobspec._expressions.naming import Naming
from sobspec._expressions.operators import Space, wave_number
from sobspec._expressions.python.callables import Guarded, Interpolant
from sobspec._expressions.python.values import as_number, bare_call
from sobspec._expressions.text.parser import DECIMAL_COMMA, parse, too_deep
from sobspec._expressions.text.printing import show
from sobspec._expressions.text.spelling import plain, quote, suggest, synonyms
from sobspec._expressions.tree import Node, names, number, walk, written
from sobspec._expressions.vocabulary import (
    CONSTANTS,
    Undefined,
    how_to_differentiate,
    operators,
    split_derivative,
    time_derivative_name,
    undefined,
)

_NARROW = "A delta is no function. Use a narrow bump of area 1: exp(-(x/w)^2)/(w*sqrt(pi))."
_KERNEL = "The integral of K(x - y)*u(y) over y is written convolve(K(x), u)."
_SYMBOL = "Write multiplier(symbol, u), as in multiplier(kx^2, u) for -u_xx."
_INSTEAD = {"delta": _NARROW, "dirac": _NARROW, "heaviside": "Write the step as (x > 0)."}
_INSTEAD |= dict.fromkeys(("conv", "convolution"), _KERNEL)
_INSTEAD |= dict.fromkeys(("fft", "ifft", "fourier"), _SYMBOL)


class Scope:
    """The names of one problem. `eigenvalue`, if there is one, is a further variable.

    `radii` has the number of dimensions for each coordinate that is a radius. `time` is the user's
    name for the evolution variable. A scope takes the user's names, and its trees have the
    solver's: see `Naming`.
    """

    def __init__(
        self,
        coordinates: Sequence[str],
        unknowns: Sequence[str],
        parameters: Mapping[str, Any],
        eigenvalue: str | None = None,
        radii: Mapping[str, int] | None = None,
        time: str = "t",
    ) -> None:
        self._radii = radii or {}
        self.coordinates, self.unknowns = tuple(coordinates), tuple(unknowns)
        self.parameters = {plain(name): value for name, value in parameters.items()}
        self.naming = naming = Naming(self.coordinates, time)
        self._space = Space(naming.axes, tuple(self._radii.get(x, 0) for x in coordinates))
        pairs = zip(map(wave_number, coordinates), self._space.wave_numbers, strict=True)
        self._waves = {written: Node("name", (), inner) for written, inner in pairs}
        self._known: dict[str, Node] = {}
        self._bound: dict[str, Node] = {}
        self.used: set[str] = set()  # the parameters that some expression has named
        for name in (time, *coordinates, eigenvalue) if eigenvalue else (time, *coordinates):
            self._known[name] = Node("name", (), naming.inner(name))
        for name in unknowns:
            self._known[name] = Node("unknown", (), name)
        self._variables = tuple(self._known)
        # Where u_t is an unknown of its own, dt(u) means that unknown.
        self._rates = {
            Node("d", (self._known[name],), "t"): self._known[rate]
            for name in unknowns
            if (rate := time_derivative_name(name, time)) in unknowns
        }
        self._pending: list[str] = []
        self._work = 0

    def bind(self, value: Any, key: str, allowed: Collection[str] | None = None) -> Node:
        """Text, a number, a callable or a table as a resolved tree.

        `allowed` names the variables and unknowns that it may depend on; None allows all.
        Derivatives are worked out if it has no unknown.
        """
        self._work = 0
        node = self._convert(value, key)
        if node.op == "number" and isfinite(node.value):
            return node
        found = self._surveyed(node, key)
        kinds = [part.op for part in found]
        if "d" in kinds and "unknown" not in kinds:
            node = self._work_out(node, key)
            found, _ = guards.survey(node, key)
        if allowed is not None:
            with self.naming.showing():
                guards.restrict(found, [*map(self.naming.inner, allowed)], key)
        return node

    def residual(self, left: Node, right: Node, key: str) -> Node:
        """The left side minus the right, from their syntax, with derivatives as written."""
        node = subtract(self._resolve(left, key), self._resolve(right, key))
        self._surveyed(node, key)
        return node

    def _surveyed(self, node: Node, key: str) -> list[Node]:
        found, _ = guards.survey(node, key)
        waves = [wave.value for name, wave in self._waves.items() if name not in self._known]
        with self.naming.showing():
            guards.require_no_wave_number(found, waves, key)
        return found

    def lookup(self, name: str, key: str) -> Node | None:
        """What a variable, a parameter or the derivative of one stands for."""
        node = self._known.get(name)
        if node is not None:
            return node
        if name in self.parameters:
            self.used.add(name)
            node = self.parameter(name)
            if node.args:  # each use copies it
                self._spend(node, key)
            return node
        base, directions = split_derivative(name, self.naming.variables)
        if len(directions) > _limits.DERIVATIVE_ORDER:
            raise guards.too_high(key)
        if directions and name.count("_") < 8 and (node := self.lookup(base, key)):
            for direction in directions:
                node = self._derivative(node, direction, key)
            return node
        other = None if name in CONSTANTS else self._synonym(name, key)
        node = self.lookup(other, key) if other else None
        if node is not None and not node.args:
            self._known[name] = node
        return node or self._waves.get(name)

    def _synonym(self, name: str, key: str) -> str | None:
        found = synonyms(name, (*self._variables, *self.parameters))
        if len(found) > 1:
            raise InputError(f"{name} could be {' or '.join(found)}.", "Write one of these.", key)
        return found[0] if found else None

    def parameter(self, name: str) -> Node:
        if name in self._bound:
            return self._bound[name]
        key, pending = f"parameters.{name}", self._pending
        if name in pending:
            cycle = " → ".join([*pending[pending.index(name) :], name])
            raise InputError(
                f"{name} is defined by itself: {cycle}.", "Give one of these a value.", key
            )
        pending.append(name)
        try:
            node = self._convert(self.parameters[name], key)
        except RecursionError:
            raise too_deep(key) from None
        finally:
            pending.pop()
        if node.op != "number" or not isfinite(node.value):
            self._spend(node, key)
        self._bound[name] = node
        return node

    def _spend(self, node: Node, key: str) -> None:
        """Bound the work on trees that have grown by substitution, over all of them together."""
        self._work += guards.survey(node, key)[1]
        if self._work > 8 * _limits.TREE_SIZE:
            raise guards.too_large(key)

    def _convert(self, value: Any, key: str) -> Node:
        if isinstance(value, str):
            return self._resolve(parse(value, key), key)
        if callable(value):
            return bare_call(value, self.coordinates, self.lookup, key)
        node = as_number(value)
        if node is None:
            shown = "an array" if getattr(value, "ndim", 0) else quote(value)
            raise InputError(
                f"expected a number, an expression or a function, not {shown}.",
                "Write a value such as 0.5 or exp(-x^2). Samples are given as {file: data.csv} "
                "in a configuration, and as an interpolating function in Python.",
                key,
            )
        return node

    def _resolve(self, syntax: Node, key: str) -> Node:
        op, args, value = syntax
        if op == "symbol":
            return self.lookup(value, key) or self._constant(value, key)
        if op == "number":
            return syntax
        try:
            operands = [self._resolve(arg, key) for arg in args]
        except Undefined as error:
            if op != "call" or not (hint := self._variables_of(value)):
                raise
            raise InputError(error.cause, f"{hint} {error.remedy}", error.key) from None
        if op == "*" or op == "+":
            node = multiply(*operands) if op == "*" else add(operands)
        else:
            node = self._call(value, operands, key) if op == "call" else apply(op, *operands)
        if node.op == "number" and not isfinite(node.value):
            raise guards.not_finite(key, show(syntax))
        return written(node, self.naming.marked(syntax))

    def _variables_of(self, function: str) -> str:
        """What to tell someone who has named a variable of their own inside it."""
        if function == "multiplier":
            return f"A symbol is written in {', '.join(self._waves)}."
        return _KERNEL if function in ("convolve", "integral") else ""

    def _constant(self, name: str, key: str) -> Node:
        node = CONSTANTS.get({"π": "pi", "1j": "i"}.get(name, name))
        if name == "1j" and ("j" in self.parameters or "j" in self._known):
            raise InputError("a number stands before j.", "Write *j, or *i for √-1.", key)
        if node is None:
            raise undefined(name, (*self._variables, *self.parameters), self.naming.variables, key)
        return node

    def _derivative(self, node: Node, direction: str, key: str) -> Node:
        if node.op == "number":
            return ZERO
        direction = self.naming.inner(direction)
        if direction == "t" and self._rates:
            return substitute(self._differentiate(node, "t", key), self._rates)
        return Node("d", (node,), direction)

    def _differentiate(self, node: Node, direction: str, key: str) -> Node:
        self._spend(node, key)
        if any(len(p.args) > 200 and p.op == "*" for p in walk(node)):  # the product rule squares
            raise guards.too_large(key)
        node = differentiate(node, direction)
        self._spend(node, key)
        return node

    def _worked_out(self, node: Node, key: str) -> Node:
        """A known function with its derivatives taken, and else still as it was written."""
        return self._work_out(node, key) if any(part.op == "d" for part in walk(node)) else node

    def _work_out(self, node: Node, key: str) -> Node:
        args = [self._work_out(arg, key) for arg in node.args]
        if node.op == "d":
            return self._differentiate(args[0], node.value, key)
        return rebuild(node, args) if args else node

    def _call(self, name: str, args: list[Node], key: str) -> Node:
        given = self.parameters.get(name)
        if callable(given):
            self.used.add(name)
            if not isinstance(given, Interpolant):
                return Node("python", tuple(args), Guarded(given, f"parameters.{name}"))
            _count(name, args, len(given.arguments), key)
            return given.applied(args)
        builtin = ALIASES.get(name, name)
        if builtin in FUNCTIONS:
            _count(name, args, FUNCTIONS[builtin].arity, key)
            return apply(builtin, *args)
        if name[0] == "d" and name[1:] in self.naming.variables:
            _count(name, args, 1, key)
            return self._derivative(args[0], name[1:], key)
        if name in multipliers.TABLE and not self._is_mentioned(name, args, key):
            _count(name, args, multipliers.TABLE[name].arity, key)
            with self.naming.showing():
                return multipliers.applied(
                    name, args, self._space, key, partial(self._worked_out, key=key)
                )
        if name == "integral":
            if len(args) > 1 and args[1].op == "name":
                raise InputError(
                    "integral is over all the coordinates, and takes the integrand alone.",
                    "For a field of the density along x, as in Vlasov's equation, convolve with a "
                    "kernel in x alone: convolve(sign(x)/2, f).",
                    key,
                )
            _count(name, args, 1, key)
            return Node(name, (args[0],))
        if name == "laplacian":
            _count(name, args, 1, key)
            once = [(self._derivative(args[0], x, key), x) for x in self.coordinates]
            drifts = [
                multiply(number(self._radii[x] - 1), reciprocal(self._known[x]), node)
                for node, x in once
                if x in self._radii
            ]
            return add([*(self._derivative(node, x, key) for node, x in once), *drifts])
        if given is None and (other := self._synonym(name, key)) not in (None, name):
            return self._call(str(other), args, key)
        return self._not_a_function(name, args, key)

    def _is_mentioned(self, name: str, args: list[Node], key: str) -> bool:
        """V(x), for a parameter V that is an expression in x, can mean nothing but V."""
        if name not in self.parameters or any(a.op not in ("name", "unknown") for a in args):
            return False
        return names(self.lookup(name, key) or ZERO) == {arg.value for arg in args}

    def _not_a_function(self, name: str, args: list[Node], key: str) -> Node:
        node = self.lookup(name, key) or CONSTANTS.get(name)
        if node is None:
            own = [name for name, value in self.parameters.items() if callable(value)]
            variables = self.naming.variables
            remedy = suggest(name, [*own, *operators(variables), *FUNCTIONS], "functions")
            if name[0] == "d" and len(name) == 2:
                remedy = how_to_differentiate(name[1], variables)
            remedy = _INSTEAD.get(name.lower(), remedy)
            raise InputError(f"{quote(name)} is not a known function.", remedy, key)
        if self._is_mentioned(name, args, key):
            return node
        raise InputError(
            f"{name} is not a function, but a bracket follows it.",
            f"Write {name} alone, or {name}*(...) for a product.",
            key,
        )


def _count(name: str, args: list[Node], count: int, key: str) -> None:
    if len(args) != count:
        raise InputError(
            f"{name} takes {count} argument{'s' * (count > 1)}, not {len(args)}.",
            f"Check its commas. {DECIMAL_COMMA if len(args) > count else ''}".strip(),
            key,
        )
