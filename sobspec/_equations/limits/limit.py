"""A solution's limit at one end of the line, and the equation that is left for it there."""

from collections.abc import Callable, Sequence
from functools import cached_property
from operator import is_
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.limits.orbit import Orbit
from sobspec._equations.limits.reading import INFINITY, last_finite, way_out
from sobspec._equations.model import Model
from sobspec._equations.multipliers.operator import multiplier
from sobspec._errors import InputError
from sobspec._expressions import differentiate, evaluate, show
from sobspec._expressions.algebra import ZERO, add, multiply, rebuild, substitute
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.tree import Node, names, number

TIME = Node("name", (), "t")
INTEGRAL = "∫"  # the variable that stands for any integral over the line

_CANCELLED = 64 * EPS  # relative to its terms, or to the change that the limit's rounding makes
_NUDGE = 1e-6  # the relative change of a limit that shows how much its rounding matters
_SETTLED = 1e-6  # relative: the most by which an expression with a limit still varies far out
_TIMES = 17  # even ones, at which the equation is looked at, besides those that steps land on


def uniform(node: Node) -> Node:
    """An expression for a state that does not vary in x. The unknowns become plain variables."""
    if node.op == "unknown":
        return Node("name", (), node.value)
    if node.op == "integral":
        return Node("name", (), INTEGRAL)
    if node.op == "d":
        return differentiate(uniform(node.args[0]), node.value)
    if node.op == "multiplier":  # one without a number for constants must not be given any
        return multiply(number(multiplier(node.value).at_zero or 0.0), uniform(node.args[0]))
    args = list(map(uniform, node.args))
    return node if all(map(is_, args, node.args)) else rebuild(node, args)


def summands(node: Node) -> tuple[Node, ...]:
    return node.args if node.op == "+" else (node,)


def right_sides(model: Model) -> list[Node]:
    """L u + N(u), row by row."""
    rows = zip(model.linear, model.rest, strict=True)
    return [add([*(term.node() for term in terms), rest]) for terms, rest in rows]


class Known:
    """A function of ours in an expression. The `marks` are those of its first argument.

    `features`, if given, are the functions that a quadrature has to resolve in its place.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        marks: Sequence[float] = (),
        features: Sequence[Node] | None = None,
    ) -> None:
        self._function, self.__name__, self.marks, self.features = function, name, marks, features

    def __call__(self, *args: Any) -> Any:
        return self._function(*args)


class _Component(Interpolant):
    """One row of a function of t, which is given with the derivatives that are known."""

    marks = np.empty(0)

    def __init__(self, functions: Sequence[Callable[[Any], Array]], row: int, name: str) -> None:
        self._functions, self._row, self.__name__ = functions, row, name

    def __call__(self, *args: Any) -> Any:
        return self._functions[0](*args)[self._row]

    def derivative(self, index: int) -> Callable[..., Any]:
        if len(self._functions) == 1:
            return super().derivative(index)
        return _Component(self._functions[1:], self._row, self.__name__)


class Limit:
    """The limit of each unknown on one `side`, −1 or 1. Call it at times.

    It starts from `values`, and stays there unless it is told to `evolve`.
    """

    def __init__(self, model: Model, side: int, values: Array) -> None:
        self._model, self.side = model, side
        self._values = values if model.real else values + 0j
        (self._name,) = model.coordinates
        self._orbit: Orbit | None = None
        self._inverse_inertia: Array | None = None
        self._times = np.linspace(model.start, model.end, _TIMES)

    def __call__(self, t: Any) -> Array:
        """Of shape (unknowns, *t.shape)."""
        return (
            self._orbit(t) if self._orbit else np.multiply.outer(self._values, np.ones(np.shape(t)))
        )

    @property
    def is_constant(self) -> bool:
        return self._orbit is None

    @property
    def is_zero(self) -> Array:
        """For each unknown, whether its limit is 0 all the time."""
        return np.asarray((self._orbit.heights if self._orbit else self._values) == 0)

    def error(self, t: float) -> float:
        """The relative error of the limits, at its largest up to t."""
        return self._orbit.error(t) if self._orbit else 0.0

    def evolve(self, heights: Array, stops: Sequence[float], tolerance: float) -> None:
        """Follow M u_t = L u + N(u) without its derivatives in x, through the model's times.

        An equilibrium is held exactly, even if it is unstable and was given only to rounding.
        `heights` are the sizes of the unknowns, and the equation may jump at the `stops`.
        """
        model, rows = self._model, right_sides(self._model)
        edges = np.union1d([model.start, model.end], stops)
        self._times = np.union1d(self._times, 0.6 * edges[1:] + 0.4 * edges[:-1])
        self.require_settled(rows, "equation")
        self._inverse_inertia = self._inverted_inertia()
        if not self._is_at_rest(rows, heights):
            self._orbit = Orbit(self._rates, self._values, edges, heights, tolerance)
            self.require_settled(rows, "equation")

    def _is_at_rest(self, rows: Sequence[Node], heights: Array) -> bool:
        duration = self._model.end - self._model.start
        for row, height in zip(rows, heights, strict=True):
            rate, terms = self._with_size(self.far(row), {"t": self._times})
            if not (np.abs(rate) <= _CANCELLED * terms + EPS * height / duration).all():
                return False
        return True

    @cached_property
    def _far_rows(self) -> list[Node]:
        return [self.far(row) for row in right_sides(self._model)]

    def _inverted_inertia(self) -> Array | None:
        """The inverse of the matrix that an operator on the time derivatives becomes."""
        model = self._model
        if not model.inertia:
            return None
        rows = [self.far(add(term.node() for term in row)) for row in model.inertia]
        states = dict(zip(model.unknowns, np.eye(len(rows)), strict=True))
        matrix = np.array([evaluate(row, states) + np.zeros(len(rows)) for row in rows])
        if np.linalg.matrix_rank(matrix) < len(rows):
            raise InputError(
                f"as {self._name} → {INFINITY[self.side]} the time derivative drops out of the "
                "equation, so nothing says how the limit there changes.",
                "Solve for the derivative in space, which decays.",
                "equation",
            )
        return np.linalg.inv(matrix)

    def _rates(self, t: Any, values: Array) -> Array:
        variables = dict(zip(self._model.unknowns, values, strict=True)) | {"t": t, INTEGRAL: 1.0}
        rates = np.empty_like(values)
        for k, row in enumerate(self._far_rows):
            rates[k] = evaluate(row, variables)
        inverse = self._inverse_inertia
        return rates if inverse is None else np.tensordot(inverse, rates, 1)

    @cached_property
    def nodes(self) -> list[Node]:
        """The limits as expressions in t."""
        if not self._orbit:
            return [number(value) for value in self._values.tolist()]
        return self._of_time(self, self._rates_at)

    @cached_property
    def rate_nodes(self) -> list[Node]:
        """Their derivatives, likewise."""
        if not self._orbit:
            return [ZERO] * len(self._values)
        return self._of_time(self._rates_at)

    def _rates_at(self, t: Any) -> Array:
        return self._rates(t, self(t))

    def _of_time(self, *functions: Callable[[Any], Array]) -> list[Node]:
        rows = enumerate(zip(self._model.unknowns, self.is_zero, strict=True))
        return [
            ZERO if zero else _Component(functions, k, f"the limit of {name}").applied([TIME])
            for k, (name, zero) in rows
        ]

    def inserted(self, node: Node) -> Node:
        """A `uniform` expression at this limit, as a known function. Integrals count as 1."""
        pairs = zip(self._model.unknowns, self.nodes, strict=True)
        values = {Node("name", (), name): value for name, value in pairs}
        return substitute(node, values | {Node("name", (), INTEGRAL): number(1.0)})

    def far(self, node: Node) -> Node:
        """The `uniform` expression, with each summand taken as far out as it can be evaluated."""
        x, node = Node("name", (), self._name), uniform(node)
        if self._name not in names(node):
            return node
        way = self._way_out(node)
        return add(substitute(p, {x: number(self._last(p, way)[-1])}) for p in summands(node))

    def _way_out(self, node: Node) -> Array:
        return way_out([self._at_start(node)], self._name, self.side, self._model.domain.spans[0])

    def _last(self, node: Node, way: Array) -> Array:
        """The last few places on the way out at which a uniform expression is finite."""
        finite = last_finite(self._value(node, {self._name: way, "t": self._model.start}) + 0 * way)
        return np.asarray(way[finite] if len(finite) else way[-1:])

    def _at_start(self, part: Node) -> Node:
        """With the unknowns as such again, so that only the coefficients are searched."""
        unknowns = {Node("name", (), n): Node("unknown", (), n) for n in self._model.unknowns}
        return substitute(part, unknowns | {Node("name", (), INTEGRAL): number(1.0)})

    def _value(self, node: Node, variables: dict[str, Any], factors: Any = 1.0) -> Any:
        """A uniform expression at this limit, or at so many times it."""
        values = (self(variables["t"]).T * factors).T
        own = dict(zip(self._model.unknowns, values, strict=True))
        return evaluate(node, {INTEGRAL: 1.0} | own | variables)

    def _with_size(self, node: Node, variables: dict[str, Any]) -> tuple[Any, Any]:
        """Its value, and the size to which its rounding is in proportion."""
        value = self._value(node, variables)
        size = sum(np.abs(self._value(part, variables)) for part in summands(node))
        for factors in 1 + _NUDGE * np.eye(len(self._values)):
            size = size + np.abs(self._value(node, variables, factors) - value) / _NUDGE
        return value, size

    def require_settled(self, nodes: Sequence[Node], key: str) -> None:
        """Refuse expressions that have no limit of their own on this side."""
        t = self._times[np.isfinite(self(self._times)).all(axis=0), None]
        where = f"as {self._name} → {INFINITY[self.side]}"
        for node in nodes:
            value, size = self._with_size(far := self.far(node), {"t": t})
            if not np.isfinite(self._value(far, {"t": self._model.start})):
                raise InputError(
                    f"a term is not finite {where}, where {self._tends()}.",
                    "Keep its roots, logarithms and divisors defined there.",
                    key,
                )
            if (
                np.abs(self._value(far, {"t": t, INTEGRAL: 2.0}) - value) > _CANCELLED * size
            ).any():
                raise InputError(
                    f"an integral over the line acts on the limit {where}, and that is not "
                    "supported.",
                    "Let it multiply only terms that vanish there.",
                    key,
                )
            if not self._settles(uniform(node), t):
                parts = (part for part in summands(uniform(node)) if not self._settles(part, t))
                raise InputError(
                    f"{where}, where {self._tends()}, the term {show(next(parts, node))} has no "
                    "limit.",
                    "Where the solution does not vanish, a coefficient of it or a source must "
                    "tend to a constant: level it off far out.",
                    key,
                )

    def _settles(self, node: Node, t: Array) -> bool:
        """Whether a uniform expression levels off or dies out on the way out, at each time."""
        if self._name not in names(node):
            return True
        way = self._way_out(node)
        x = np.append(way[0], self._last(node, way))
        values, sizes = (a + 0 * t * x for a in self._with_size(node, {self._name: x, "t": t}))
        sizes, last = np.nan_to_num(sizes, posinf=0.0), np.abs(values[:, -1])
        change = np.abs(values[:, 1:] - values[:, -1:]).max(axis=1)
        level = change <= _SETTLED * last + _CANCELLED * sizes[:, 1:].max(axis=1)
        return bool((level | (np.maximum(last, change) <= _SETTLED * sizes[:, 0])).all())

    def _tends(self) -> str:
        pairs = zip(self._model.unknowns, self._values.tolist(), strict=True)
        return " and ".join(f"{name} tends to {show(number(v))}" for name, v in pairs)

    def vanishes(self, node: Node) -> bool:
        """Whether an expression tends to 0 on this side."""
        value, size = self._limit_of(node)
        return bool((np.abs(value) <= _CANCELLED * size).all())

    def is_settled(self, node: Node) -> bool:
        """Whether an expression has a limit on this side."""
        return self._settles(uniform(node), self._times[:, None])

    def value(self, node: Node) -> complex:
        """The limit of an expression at the start."""
        return 0.0 if self.vanishes(node) else self._value(self.far(node), {"t": self._model.start})

    def agrees(self, other: "Limit", node: Node) -> bool:
        """Whether an expression has the same limit on the other side."""
        (here, size), (there, more) = self._limit_of(node), other._limit_of(node)
        return not (np.abs(here - there) > _CANCELLED * (size + more)).any()

    def _limit_of(self, node: Node) -> tuple[Any, Any]:
        """At the times, with a size that includes the expression's values nearer in."""
        t = np.linspace(self._model.start, self._model.end, _TIMES)
        value, size = self._with_size(self.far(node), {"t": t})
        x = self._way_out(uniform(node))[:, None]
        nearer = np.abs(self._value(uniform(node), {self._name: x, "t": t}))
        return value, size + np.nan_to_num(nearer, posinf=0.0).max()

    def imbalance(self, node: Node) -> Node:
        """What an expression exceeds its limit by, where the unknowns are at theirs.

        It is a known function, and is zero if the expression does not depend on x.
        """
        varying = add(part for part in summands(uniform(node)) if self._name in names(part))
        if varying == ZERO:
            return ZERO
        far = self.far(varying)

        def excess(x: Any, t: Any = self._model.start) -> Any:
            value, size = self._with_size(varying, {self._name: x, "t": t})
            value = value - self._value(far, {"t": t})
            return np.where(np.abs(value) > _CANCELLED * size, value, 0)

        args = [Node("name", (), self._name)] + [TIME] * bool(self._orbit or "t" in names(varying))
        marks = landmarks([self._at_start(varying)], self._name)
        return Node("python", tuple(args), Known(excess, "imbalance", marks.tolist()))
