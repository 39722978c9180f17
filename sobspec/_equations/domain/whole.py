"""The domain of an equation, with all that the Galerkin equations need to know of it."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from math import isfinite
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.pieces.span import Span
from sobspec._equations.domain import counting, natural
from sobspec._equations.domain.breaks import breaks, breaks_at_seam
from sobspec._equations.domain.conditions import Condition, at, normal_order
from sobspec._equations.domain.counting import Direction
from sobspec._equations.domain.ends import End
from sobspec._equations.domain.orders import (
    Rows,
    coefficients,
    depths,
    inner_factors,
    outer_factors,
)
from sobspec._equations.features.jumps import jumps_of
from sobspec._equations.scales import TRIAL, Scales
from sobspec._equations.terms import Term
from sobspec._errors import InputError
from sobspec._expressions import differentiate, show
from sobspec._expressions.algebra import ONE, ZERO, add, apply, multiply, reciprocal, subtract
from sobspec._expressions.structure import known_parts
from sobspec._expressions.tree import Node, number

# Frobenius's q from which a centrifugal term is a wall: solutions then vanish like x⁶ or faster,
# and its matrix would lose more digits than levelling it off does.
_STEEP_POLE = 31.0
_ON_A_BREAK = 1e-11  # relative: a sample this near a break may have the value of either side
_EVEN_SAMPLES = (257, 49, 25)  # across an interval, by the number of coordinates
_BESIDE_POLE, _BESIDE_EDGE = 0.3, 1e-6  # in the problem's length
_NEAR_WHOLE = 1e-4  # a drift k/x with k this near a whole number is that of a radius


class Equations(NamedTuple):
    """M u_t = L u + N, with its names and its stretch of time."""

    coordinates: tuple[str, ...]
    unknowns: tuple[str, ...]
    inertia: Rows
    linear: Rows
    rest: Sequence[Node]
    initial: Sequence[Node]
    start: float
    end: float


class Domain:
    """Refuses conditions that do not fit the equations, and sorts the others in two kinds.

    A `natural` one is on the first derivative in an equation of second order, and enters the weak
    form. Every other is `essential`: a constraint on the solution and on the test functions.
    """

    def __init__(
        self,
        spans: Sequence[Span],
        conditions: Sequence[Condition],
        equations: Equations,
        scales: Scales,
    ) -> None:
        self.spans, self._equations, self._scales = spans, equations, scales
        self.is_whole = all(span.is_line for span in spans)
        self.is_bounded = all(isfinite(span.high - span.low) for span in spans)
        self.natural: list[Condition] = []
        self.essential: list[Condition] = []
        self._ends = [{side: self._end(k, side) for side in s.sides} for k, s in enumerate(spans)]
        for axis, ends in enumerate(self._ends):
            if ends:
                self._sort(axis, [condition for condition in conditions if condition.axis == axis])
        # The right sides that do not vanish.
        self.data = [c.data for c in (*self.natural, *self.essential) if c.data != ZERO]

    def with_data(self, data: Callable[[Condition], Node]) -> "Domain":
        """The domain with another right side for each condition."""
        other = copy(self)
        other.natural = [c._replace(data=data(c)) for c in self.natural]
        other.essential = [c._replace(data=data(c)) for c in self.essential]
        other.data = [c.data for c in (*other.natural, *other.essential) if c.data != ZERO]
        return other

    def _end(self, axis: int, side: int) -> End:
        equations, lengths = self._equations, self._scales.lengths
        rows = zip(equations.coordinates, self.spans, lengths, strict=True)
        elsewhere = {name: span.inside(length * TRIAL, length) for name, span, length in rows}
        elsewhere["t"] = np.linspace(equations.start, equations.end, 2 * len(TRIAL) + 1)[1::2]
        name = equations.coordinates[axis]
        operators = equations.linear, equations.inertia
        both = [coefficients(rows, equations.unknowns, name) for rows in operators]
        return End(name, self.spans[axis], side, lengths[axis], both, elsewhere)

    def _orders(self, axis: int) -> tuple[Array, Array]:
        """The highest derivative along an axis, by equation and unknown: in L, and in M and N."""
        equations, name = self._equations, self._equations.coordinates[axis]
        index = equations.unknowns.index
        linear, other = np.zeros((2, *[len(equations.unknowns)] * 2), int)
        for found, rows in ((linear, equations.linear), (other, equations.inertia)):
            for i, term in ((i, term) for i, row in enumerate(rows) for term in row):
                j = index(term.unknown)
                found[i, j] = max(found[i, j], normal_order(term, name))
        for i, node in enumerate(equations.rest):
            for unknown, depth in depths(node, name).items():
                other[i, index(unknown)] = max(other[i, index(unknown)], depth)
        return linear, other

    @cached_property
    def _rates(self) -> dict[str, Term]:
        """For each equation u_t = c·v, that term under the name u."""
        _, unknowns, inertia, linear, rest, *_ = self._equations
        found: dict[str, Term] = {}
        for u, own, row, node in zip(unknowns, inertia, linear, rest, strict=True):
            plain = len(row) == 1 and row[0] == Term(row[0].unknown, (), row[0].scalar)
            if plain and node == ZERO and tuple(own) == (Term(u),):
                found |= {} if row[0].unknown in (u, *found) else {u: row[0]}
        return found

    def _direction(self, axis: int) -> Direction:
        equations, (linear, other) = self._equations, self._orders(axis)
        index, both = equations.unknowns.index, np.maximum(linear, other)
        ties = [(int(i), int(j)) for i, j in np.argwhere(both)]
        ties += [(index(u), index(term.unknown)) for u, term in self._rates.items()]
        ties += [(i, index(t.unknown)) for i, row in enumerate(equations.inertia) for t in row]
        # An operator on the time derivative is linear too.
        name = equations.coordinates[axis]
        for term in (term for row in equations.inertia for term in row):
            j = index(term.unknown)
            linear[j, j] = max(linear[j, j], normal_order(term, name))
        return Direction(
            axis,
            name,
            self.spans[axis],
            equations.unknowns,
            linear.max(axis=0).tolist(),
            both.max(axis=0).tolist(),
            ties,
            self._rates,
            equations.end > equations.start,
        )

    def _sort(self, axis: int, given: list[Condition]) -> None:
        direction, ends = self._direction(axis), self._ends[axis]
        conditions = list(given)
        for side, end in ends.items():
            here = [condition for condition in given if condition.side == side]
            conditions += counting.implied(direction, side, end, here)
        counting.require_fitting(direction, ends, conditions)
        for condition in conditions:
            if self._is_natural(condition, conditions):
                self.natural.append(condition)
            else:
                self._require_constant(condition)
                self.essential += [condition, *self._of_rates(condition)]

    def _is_natural(self, condition: Condition, conditions: list[Condition]) -> bool:
        equations, (axis, side, *_) = self._equations, condition
        name = equations.coordinates[axis]
        if not (lead := natural.slope(condition, name)):
            return False
        (linear, other), j = self._orders(axis), equations.unknowns.index(lead.unknown)
        leading = [t for row in equations.linear for t in row if normal_order(t, name) == 2]
        alone = [
            c
            for c in conditions
            if c.side == side
            and (found := natural.slope(c, name))
            and found.unknown == lead.unknown
        ]
        return (
            linear[:, j].max() == 2 > other[:, j].max()
            and len(alone) == 1
            and all(term.order == 2 for term in leading if term.unknown == lead.unknown)
            and all(s.column != j for s in self._ends[axis][side].singularities)
        )

    def _require_constant(self, condition: Condition) -> None:
        coordinates = self._equations.coordinates
        name, terms = coordinates[condition.axis], condition.terms
        if any(t.clock != ONE or len(t.chain) > normal_order(t, name) for t in terms):
            raise InputError(
                "the left side of this condition depends on t or varies along the edge. That is "
                f"possible only beside a plain u_{name}, in an equation of second order.",
                "Divide the condition by the factor of its highest derivative.",
                condition.key,
            )
        if len(coordinates) > 1 and len({term.unknown for term in terms}) > 1:
            raise InputError(
                "with several coordinates, a condition can join two unknowns only through the "
                f"first derivative of one of them, as in u_{name} = v.",
                "Solve for a combination of the unknowns that the condition fixes alone.",
                condition.key,
            )

    def _of_rates(self, condition: Condition) -> list[Condition]:
        """The condition differentiated in time, where the rates are unknowns too."""
        rates, equations = self._rates, self._equations
        if not all(term.unknown in rates for term in condition.terms):
            return []
        if any(equations.start < t < equations.end for t in jumps_of(condition.data, "t")):
            raise InputError(
                "the value on the edge jumps in time, which gives the wave an infinite energy.",
                "Smooth the jump, as tanh does.",
                condition.key,
            )
        terms = tuple(
            Term(rates[u].unknown, chain, scalar * rates[u].scalar)
            for u, chain, scalar, _ in condition.terms
        )
        derived = condition._replace(terms=terms, data=differentiate(condition.data, "t"))
        return [derived, *self._of_rates(derived)]

    def boundary_terms(self, rows: Rows) -> tuple[list[list[Term]], list[natural.Inflow]]:
        """What the natural conditions add to the equations with the linear part `rows`."""
        added: list[list[Term]] = [[] for _ in rows]
        inflows = []
        for condition in self.natural:
            name = self._equations.coordinates[condition.axis]
            end = self.spans[condition.axis].end(condition.side)
            terms, fluxes = natural.boundary_terms(rows, condition, name, end)
            added = [old + new for old, new in zip(added, terms, strict=True)]
            inflows += fluxes
        return added, inflows

    def poles(self, axis: int) -> tuple[int, ...]:
        """The sides at whose end a coefficient may be infinite."""
        radial = self.spans[axis].dimension > 1
        return tuple(side for side, end in self._ends[axis].items() if radial or end.has_pole)

    @cached_property
    def _known(self) -> list[Node]:
        """Every coefficient and source, and the right sides of the conditions."""
        equations = self._equations
        terms = [term for row in (*equations.linear, *equations.inertia) for term in row]
        found = [factor for term in terms for factor in term.factors]
        return [
            *found,
            *(part for node in equations.rest for part in known_parts(node)),
            *self.data,
        ]

    @cached_property
    def breaks(self) -> list[tuple[float, ...]]:
        """Along each axis, where a coefficient or a source jumps or kinks."""
        pairs = zip(self._equations.coordinates, self.spans, strict=True)
        return [breaks(self._known, name, span) for name, span in pairs]

    @cached_property
    def initial_breaks(self) -> list[tuple[float, ...]]:
        """Where the initial value does, along the axes that have ends or breaks anyway."""
        equations = self._equations
        nodes = [at(node, "t", equations.start) for node in equations.initial]
        rows = zip(equations.coordinates, self.spans, self.breaks, strict=True)
        found = [breaks(nodes, n, span) if own or not span.is_line else () for n, span, own in rows]
        return [self._new(axis, places) for axis, places in enumerate(found)]

    def _new(self, axis: int, places: Sequence[float]) -> tuple[float, ...]:
        """Those of some places that are not the equation's own breaks but for rounding."""
        length, known = self._scales.lengths[axis], self.breaks[axis]
        return tuple(
            x for x in places if all(abs(x - y) > _ON_A_BREAK * (abs(y) + length) for y in known)
        )

    def is_smooth(self, axis: int) -> bool:
        """Whether the axis is a line or a circle on which no function has a break."""
        equations, span = self._equations, self.spans[axis]
        if span.sides or self.breaks[axis] or self.initial_breaks[axis]:
            return False
        nodes, name = [*self._known, *equations.initial], equations.coordinates[axis]
        return not (span.periodic and breaks_at_seam(nodes, name, span, equations.start))

    def _jumps(self, nodes: Sequence[Node], axis: int) -> bool:
        name, span = self._equations.coordinates[axis], self.spans[axis]
        return bool(self.breaks[axis]) and any(
            span.contains(jumps_of(n, name)).any() for n in nodes
        )

    def _leading(self, axis: int, row: int) -> list[Term]:
        """An equation's linear terms of the highest order along an axis, if that is 2 or more."""
        name, terms = self._equations.coordinates[axis], self._equations.linear[row]
        most = max((normal_order(term, name) for term in terms), default=0)
        return [term for term in terms if normal_order(term, name) == most > 1]

    def obstacle(self, axis: int) -> InputError | None:
        """Why pieces that are joined in H¹ cannot carry the equation along an axis, if so."""
        name = self._equations.coordinates[axis]
        for row in range(len(self._equations.unknowns)):
            for term in self._leading(axis, row):
                if self._jumps(inner := inner_factors(term, name), axis):
                    product = f"{show(multiply(*inner))}*{term.unknown}"
                    return InputError(
                        f"{product} is differentiated twice, so {term.unknown} itself must jump.",
                        "Solve for that product, which is continuous.",
                        "equation",
                    )
        return None

    @cached_property
    def smoothness(self) -> list[list[int]]:
        """By axis and unknown, the k of the space H^k in which pieces are joined.

        That is half the order of the equation. One of first order is joined too, unless a jump in
        its speed or in its flux may part the solution.
        """
        found = []
        for axis, name in enumerate(self._equations.coordinates):
            both = np.maximum(*self._orders(axis))
            orders = np.maximum(both.max(axis=0), both.max(axis=1)).tolist()
            terms = [term for row in self._equations.linear for term in row]
            speeds = [f for term in terms if normal_order(term, name) for f in term.factors]
            speeds += [part for node in self._equations.rest for part in known_parts(node)]
            parted = 1 in orders and self._jumps(speeds, axis)
            found.append([order // 2 if parted else (order + 1) // 2 for order in orders])
        return found

    @cached_property
    def weights(self) -> tuple[Node, ...]:
        """For each equation, the function that it is multiplied by to have a weak form.

        a u″ with a jump in a has none until it is divided by a. A drift k/x at an end is that of a
        radius, which x^k makes a divergence.
        """
        found: list[list[Node]] = [[] for _ in self._equations.unknowns]
        for axis, name in enumerate(self._equations.coordinates):
            for row, factors in enumerate(found):
                factors += self._divisor(axis, row, name)
            for side, end in self._ends[axis].items() if not self.spans[axis].dimension else ():
                distance = subtract(Node("name", (), name), number(self.spans[axis].end(side)))
                drifts = {s.row: s.k for s in end.singularities if s.is_radius}
                for row, k in drifts.items():
                    if k >= counting.REGULAR:
                        power = round(k) if abs(k - round(k)) < _NEAR_WHOLE else 1
                        base = multiply(
                            number((1 - 2 * side) / self._scales.lengths[axis]), distance
                        )
                        found[row].append(apply("^", base, number(power)))
        return tuple(multiply(*dict.fromkeys(factors)) for factors in found)

    def _divisor(self, axis: int, row: int, name: str) -> list[Node]:
        leading = self._leading(axis, row)
        outer = [multiply(*outer_factors(term, name)) for term in leading]
        if not self._jumps(outer, axis):
            return []
        unit = leading[0].scalar
        parts = [multiply(number(t.scalar / unit), f) for t, f in zip(leading, outer, strict=True)]
        return [reciprocal(apply("abs", add(parts)))]

    def samples(self, axis: int, x: Array) -> Array:
        """Of ascending points, those inside and off the breaks, with more across an interval."""
        span = self.spans[axis]
        if isfinite(span.high - span.low):
            angles = np.linspace(0, np.pi, _EVEN_SAMPLES[len(self.spans) - 1])
            shares = np.clip(np.sin(angles / 2) ** 2, _ON_A_BREAK, 1 - _ON_A_BREAK)
            x = np.union1d(x, span.low + (span.high - span.low) * shares)
        x = x[span.contains(x)]
        for place in (*self.breaks[axis], *self.initial_breaks[axis]):
            x = x[np.abs(x - place) > _ON_A_BREAK * (abs(place) + self._scales.lengths[axis])]
        return x

    def clear_of_poles(self, axis: int) -> tuple[float, float]:
        """The stretch on which a large coefficient is a wall, and no Coulomb or mild pole.

        Those shape the solution right up to their pole. A stronger repulsion keeps it away.
        """
        ends, length = list(self.spans[axis][:2]), self._scales.lengths[axis]
        for side, end in self._ends[axis].items():
            is_mild = end.has_pole and all(abs(s.q) < _STEEP_POLE for s in end.singularities)
            ends[side] += (1 - 2 * side) * length * (_BESIDE_POLE if is_mild else _BESIDE_EDGE)
        return ends[0], ends[1]

    def away_from_edges(self, axis: int, x: Array) -> Array:
        """Of some points, those inside by more than rounding."""
        span = self.spans[axis]
        if span.periodic:
            return np.asarray(x[(x >= span.low) & (x < span.high)])
        for end in map(span.end, span.sides):
            x = x[np.abs(x - end) > _ON_A_BREAK * (abs(end) + self._scales.lengths[axis])]
        return np.asarray(x[span.contains(x)])

    def bumps(self) -> list[Node]:
        """For each right side, a function that has it on its edge and decays away from there."""
        found = []
        for axis, side, _, data, _ in (*self.natural, *self.essential):
            x = Node("name", (), self._equations.coordinates[axis])
            z = subtract(x, number(self.spans[axis].end(side)))
            z = multiply(number(1 / self._scales.lengths[axis]), z)
            found += [multiply(data, apply("exp", multiply(number(-1), z, z)))] * (data != ZERO)
        return found
