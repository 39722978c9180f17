"""The equation of the part v = u − b of a solution that decays, in a frame that may travel."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.domain.conditions import Condition, at
from sobspec._equations.known import prepare
from sobspec._equations.limits.background import Background
from sobspec._equations.limits.limit import (
    INTEGRAL,
    TIME,
    Known,
    Limit,
    right_sides,
    summands,
    uniform,
)
from sobspec._equations.limits.reading import INFINITY
from sobspec._equations.limits.step import image_of_step
from sobspec._equations.model import Model, Rows
from sobspec._equations.multipliers.exposure import unfolded, vanishes_far_out
from sobspec._equations.multipliers.operator import multiplier
from sobspec._equations.terms import Link
from sobspec._errors import InputError
from sobspec._expressions import differentiate, evaluate, show
from sobspec._expressions.algebra import ZERO, add, apply, multiply, rebuild, subtract
from sobspec._expressions.operators import LINEAR, NONLOCAL
from sobspec._expressions.structure import has_unknown, is_nonlocal
from sobspec._expressions.tree import Node, names, number, walk

# Zero, as a term that keeps a known function from being differentiated by calculus.
_ON_THE_GRID = Node("integral", (ZERO,))


class Leg(NamedTuple):
    """How a solution is split during a stretch of its run.

    The background stands still in the coordinate y = x − offset − speed·(t − since).
    """

    center: float  # in y
    width: float
    bump: Array
    speed: float = 0.0
    since: float = 0.0
    offset: float = 0.0

    def shift(self, t: float) -> float:
        """x − y."""
        return self.offset + self.speed * (t - self.since)


class Remainder(Model):
    """M v_t = (L + c M∂) v + N(b + v) + L b − M (b_t − c b_x), for u = b + v and the speed c.

    `origin` is the model of u, and `limits` are its limits on the left and on the right, or the
    one of a half-line twice. Since they solve the equation at infinity, the terms without v cancel
    there. A speed needs an equation that `is_homogeneous`.
    """

    def __init__(self, origin: Model, limits: Sequence[Limit], leg: Leg) -> None:
        vars(self).update(vars(origin))
        for name in ("sources", "exposed"):
            vars(self).pop(name, None)
        self.origin, self.limits, self.leg = origin, limits, leg
        self.real = origin.real and not any(np.iscomplexobj(s(origin.start)) for s in limits)
        self.known_functions = origin.known_functions
        self.depends_on_time = origin.depends_on_time or not all(s.is_constant for s in limits)
        self.has_rest, self.is_linear_autonomous = True, False
        (self._name,) = self.coordinates
        self._x = Node("name", (), self._name)
        self._z = multiply(number(1 / leg.width), subtract(self._x, number(leg.center)))
        self.rest = tuple(map(self._rest, range(len(self.unknowns))))
        self.domain = origin.domain.with_data(self._data)
        if leg.speed:
            slope = Link("d", self._name)
            self.linear = tuple(
                (
                    *row,
                    *(t._replace(chain=(*t.chain, slope), scalar=leg.speed * t.scalar) for t in m),
                )
                for row, m in zip(origin.linear, origin.inertia or origin.identity, strict=True)
            )
            self.terms = [term for row in self.linear for term in row]
            self.links = origin.links | {slope}

    def _data(self, condition: Condition) -> Node:
        """The right side of a boundary condition on v."""
        parts = [self._applied(t.node(), self.backgrounds[t.unknown]) for t in condition.terms]
        edge = self.origin.domain.spans[0].end(condition.side)
        return subtract(condition.data, at(add(parts), self._name, edge))

    def on(self, leg: Leg) -> Self:
        """The same equation, split in another way."""
        return type(self)(self.origin, self.limits, leg)

    def with_linear(self, rows: Rows) -> Self:
        assert not self.leg.speed
        return type(self)(self.origin.with_linear(rows), self.limits, self.leg)

    def ignores_phase(self, integrands: object) -> bool:
        return False

    def background(self, t: float) -> Background:
        """In the coordinate y."""
        left, right = (limit(t) for limit in self.limits)
        return Background(self.leg.center, self.leg.width, left, right, self.leg.bump)

    def background_rate(self, t: float) -> Background:
        """Its derivative in t at a fixed y."""
        left, right = (
            np.array([evaluate(node, {"t": t}) for node in limit.rate_nodes])
            for limit in self.limits
        )
        return Background(self.leg.center, self.leg.width, left, right, 0 * self.leg.bump)

    @cached_property
    def is_homogeneous(self) -> bool:
        """Whether the equation looks the same from every place."""
        inertia = [term.node() for row in self.origin.inertia or () for term in row]
        nodes = *right_sides(self.origin), *inertia
        return self.domain.is_whole and not any(self._name in names(node) for node in nodes)

    @cached_property
    def sources(self) -> list[Node]:
        """Where the equation drives the solution away from its limits.

        The background's own terms are no sources in this sense: they lie where v does.
        """
        rows = right_sides(self.origin)
        rows += [part.args[0] for row in rows for part in walk(row) if part.op in NONLOCAL]
        found = [self.blend(self.imbalances(row)) for row in rows]
        return [node for node in found if node != ZERO] + self.origin.domain.bumps()

    def shapes(self, integrands: Iterable[Node]) -> list[Node]:
        """Only those that decay, since the others go with the limits."""
        return [f for f in super().shapes(integrands) if vanishes_far_out(f, self.coordinates)]

    def imbalances(self, node: Node) -> list[Node]:
        """An expression's `Limit.imbalance` on the left and on the right."""
        found = {limit: limit.imbalance(node) for limit in set(self.limits)}
        return [found[limit] for limit in self.limits]

    def blend(self, sides: Sequence[Node]) -> Node:
        """The known function that passes from the first to the second where the background does."""
        left, right = sides
        if left == right:
            return left
        return add(
            multiply(number(0.5), value, apply("erfc", multiply(number(sign), self._z)))
            for sign, value in ((1, left), (-1, right))
        )

    @cached_property
    def backgrounds(self) -> dict[str, Node]:
        """Each unknown's background as an expression."""
        bell = apply("exp", multiply(number(-1), apply("^", self._z, number(2))))
        left, right = (limit.nodes for limit in self.limits)
        return {
            name: add([self.blend(sides), multiply(number(bump), bell)])
            for name, bump, *sides in zip(
                self.unknowns, self.leg.bump.tolist(), left, right, strict=True
            )
        }

    def _rest(self, row: int) -> Node:
        origin, speed = self.origin, number(self.leg.speed)
        left, right = (limit.rate_nodes for limit in self.limits)
        parts = [self._inserted(origin.rest[row], True, "equation")]
        parts += [self._inserted(term.node(), False, "equation") for term in origin.linear[row]]
        for term in (origin.inertia or origin.identity)[row]:
            k = self.unknowns.index(term.unknown)
            slope = differentiate(self.backgrounds[term.unknown], self._name)
            change = subtract(multiply(speed, slope), self.blend([left[k], right[k]]))
            parts.append(self._applied(term.node(), change))
        # Unfolded first, while its known functions are formulas with exact derivatives.
        return self.packed(unfolded(add(parts), self.coordinates), origin.known_functions)

    def _applied(self, node: Node, known: Node) -> Node:
        """A linear term with a known function in place of its unknown."""
        if node.op == "unknown":
            return known
        if node.op in NONLOCAL:
            raise InputError(
                "a nonlocal operator acts on the time derivative of a solution with limits at "
                "infinity, and that is not supported.",
                "Solve for the derivative in space, which decays.",
                "equation",
            )
        args = [self._applied(part, known) for part in node.args]
        return prepare(rebuild(node, args)) if args else node

    def inserted(self, node: Node, key: str) -> Node:
        """An expression in u as one in v, in which every operator acts on a decaying function."""
        return self._inserted(node, True, key)

    def _inserted(self, node: Node, with_remainder: bool, key: str) -> Node:
        """Without the remainder, it is the expression for the background alone."""
        if not (has_unknown(node) or is_nonlocal(node)):
            return node
        if (known := self._of_background(node)) is not None:
            return add([node, known]) if with_remainder else known
        args = [self._inserted(part, with_remainder, key) for part in node.args]
        if node.op not in LINEAR:
            return rebuild(node, args)
        far, image = self._far_part(node, key)
        operand = subtract(args[0], far)
        if node.op == "d" and not (has_unknown(operand) or is_nonlocal(operand)):
            try:
                return prepare(rebuild(node, args))
            except InputError:  # a flux that jumps, which only a series can be differentiated for
                operand = add([operand, _ON_THE_GRID])
        return add([rebuild(node, [operand]), image])

    def _of_background(self, node: Node) -> Node | None:
        """For an unknown or a derivative of one, that of its background."""
        if node.op == "unknown":
            return self.backgrounds[node.value]
        inner = self._of_background(node.args[0]) if node.op == "d" else None
        return inner and differentiate(inner, self._name)

    def _far_part(self, node: Node, key: str) -> tuple[Node, Node]:
        """A known function that an operator's operand tends to, and the operator's image of it."""
        (operand,) = node.args
        if node.op == "d" and INTEGRAL not in names(uniform(operand)):
            far = self.blend([limit.inserted(uniform(operand)) for limit in self.limits])
            try:
                return far, prepare(rebuild(node, [far]))
            except InputError:  # a coefficient jumps
                pass
        for limit in self.limits:
            limit.require_settled([operand], key)
        sides = [limit.inserted(limit.far(operand)) for limit in self.limits]
        far, rise = self.blend(sides), subtract(sides[1], sides[0])
        if node.op == "d":
            return far, differentiate(far, self._name)
        if node.op == "integral":
            for limit in (limit for limit in self.limits if not limit.vanishes(operand)):
                raise InputError(
                    f"{show(node)} diverges: its integrand does not vanish as {self._name} → "
                    f"{INFINITY[limit.side]}.",
                    "Subtract the limit inside it.",
                    key,
                )
            return ZERO, ZERO
        operator = multiplier(node.value)
        if operator.is_long_range and not all(limit.vanishes(operand) for limit in self.limits):
            raise InputError(
                f"{show(node)} is infinite, since {show(operand)} does not vanish at infinity.",
                "Subtract the limit inside it.",
                key,
            )
        level = multiply(number(operator.at_zero or 0.0), far)
        if self.limits[0].agrees(self.limits[1], operand):
            return far, level
        if (step := image_of_step(operator, self._z, self.leg.width)) is None:
            raise InputError(
                f"{show(node)} is infinite or falls off too slowly, since {show(operand)} has "
                "different limits at the two ends.",
                "Apply the operator to a derivative, as in hilbert(u_x).",
                key,
            )
        return far, add([level, multiply(rise, step)])

    def packed(self, node: Node, features: Sequence[Node]) -> Node:
        """The expression with the known summands of each sum as one function, which is quicker.

        Whatever holds v resolves the background. So a quadrature has to resolve only the given
        `features` of these functions, and not the noise that cancellation leaves in them.
        """
        if not (has_unknown(node) or is_nonlocal(node)):
            varies = node.args and self._name in names(node)
            return self._remembered(node, features) if varies else node
        if node.op != "+":
            return node._replace(args=tuple(self.packed(part, features) for part in node.args))
        known = [part for part in summands(node) if not (has_unknown(part) or is_nonlocal(part))]
        others = [part for part in node.args if part not in known]
        return add(self.packed(part, features) for part in [*others, add(known)])

    def _remembered(self, node: Node, features: Sequence[Node] = ()) -> Node:
        """A known function that keeps its last values, since iterations ask for them again."""
        last: list[Any] = [None, None, None]
        varies = "t" in names(node)
        tree = self._with_fixed_parts(node) if varies else node

        def values(x: Any, t: Any = 0.0) -> Any:
            t = np.asarray(t)
            if x is not last[0] or (t.shape, t.tobytes()) != last[1]:
                last[:] = x, (t.shape, t.tobytes()), evaluate(tree, {self._name: x, "t": t})
            return last[2]

        known = Known(values, "background", features=features)
        return Node("python", (self._x, TIME)[: 1 + varies], known)

    def _with_fixed_parts(self, node: Node) -> Node:
        """The expression with those of its parts remembered that do not depend on t."""
        if names(node) == {self._name} and node.args:
            return self._remembered(node)
        return node._replace(args=tuple(map(self._with_fixed_parts, node.args)))
