"""Refusing boundary conditions that are too few, too many, or of the wrong kind."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sobspec._bases.pieces.span import Span
from sobspec._equations.domain.conditions import Condition, normal_order
from sobspec._equations.domain.ends import End, Singularity
from sobspec._equations.terms import Link, Term
from sobspec._errors import InputError
from sobspec._expressions.algebra import ZERO

REGULAR = 1 - 1e-5  # from this k, only one of the two solutions at a singular end is bounded


class Direction(NamedTuple):
    """The equations along one coordinate. Orders are the highest derivative of each unknown."""

    axis: int
    name: str
    span: Span
    unknowns: Sequence[str]
    linear_orders: Sequence[int]
    orders: Sequence[int]  # with the nonlinear terms
    ties: Sequence[tuple[int, int]]  # the pairs of unknowns that leading terms couple
    rates: dict[str, Term]  # for an equation u_t = c·v, that term under the name u
    evolves: bool


def implied(
    direction: Direction, side: int, end: End, given: Sequence[Condition]
) -> list[Condition]:
    """Those that go without saying: evenness on the radius of a line, and u = 0 at a wall."""
    axis, name, span, unknowns = direction[:4]
    if span.dimension == 1:
        pairs = zip(unknowns, direction.orders, strict=True)
        terms = [Term(u, (Link("d", name),) * k) for u, order in pairs for k in range(1, order, 2)]
    else:
        named = {term.unknown for condition in given for term in condition.terms}
        walls = [unknowns[s.column] for s in end.singularities if s.q < 0 and s.k < REGULAR]
        terms = [Term(u) for u in dict.fromkeys(walls) if u not in named]
    return [Condition(axis, side, (term,), ZERO) for term in terms]


def require_fitting(
    direction: Direction, ends: dict[int, End], conditions: Sequence[Condition]
) -> None:
    """Of all the conditions on one axis."""
    for side, end in ends.items():
        here = [condition for condition in conditions if condition.side == side]
        for singularity in end.singularities:
            _require_suited(direction, end, singularity, here)
        _require_independent(end, here)
    if direction.span.dimension > 1:
        _require_laplacian(direction, ends[0])
        return
    for group in _groups(direction, conditions):
        names = [direction.unknowns[k] for k in group]
        own = [condition for condition in conditions if condition.terms[0].unknown in names]
        _require_count(direction, ends, group, own)
    for condition in conditions:
        _require_low_order(direction, condition)


def _groups(direction: Direction, conditions: Sequence[Condition]) -> list[list[int]]:
    """The sets of unknowns whose conditions are counted together."""
    index = direction.unknowns.index
    label = list(range(len(direction.unknowns)))
    tied = [[index(term.unknown) for term in condition.terms] for condition in conditions]
    for members in (*direction.ties, *tied):
        old = {label[k] for k in members}
        label = [min(old) if name in old else name for name in label]
    return [[k for k, name in enumerate(label) if name == own] for own in sorted(set(label))]


def _require_count(
    direction: Direction, ends: dict[int, End], group: list[int], own: Sequence[Condition]
) -> None:
    names = " and ".join(direction.unknowns[k] for k in group)
    total = sum(direction.orders[k] for k in group)
    # Without time nothing flows, so an odd order can have its last condition at either end.
    either = not direction.evolves and any(direction.orders[k] % 2 for k in group)
    if either and len(ends) == 2 and not any(end.has_pole for end in ends.values()):
        _require_between(total, total, own, names, "its two edges", f"at {ends[0].place}", names)
    for side, end in ends.items():
        least, most = (0, total) if either else _needed(direction, end, group)
        here = [condition for condition in own if condition.side == side]
        first = direction.unknowns[max(group, key=lambda k: direction.orders[k])]
        _require_between(least, most, here, names, end.place, f"at {end.place}", first)


def _needed(direction: Direction, end: End, group: list[int]) -> tuple[int, int]:
    """The least and the most conditions that an end takes."""
    orders = [direction.orders[k] for k in group]
    if any(direction.orders[k] > direction.linear_orders[k] for k in group):
        # Which way a nonlinear flow goes depends on the solution.
        return sum(order // 2 for order in orders), sum((order + 1) // 2 for order in orders)
    if singular := {s.column: s for s in end.singularities if s.column in group}:
        free = [
            not s.inflow if s.degenerate else s.k >= REGULAR for s in singular.values()
        ]  # whether staying bounded is a condition by itself
        most = sum(order // 2 for order in orders)
        return most - sum(free), most
    if not direction.evolves:  # the sign of such an equation says nothing
        return (sum(orders) // 2,) * 2
    counts = {count for count, _ in end.counts(group)}
    if len(counts) > 1:
        raise InputError(
            f"along the edge {end.place}, or in time, the flow goes both in and out, so no one "
            "number of conditions fits.",
            "Add a diffusion across the edge.",
            "boundary",
        )
    return min(counts), min(counts)


def _require_between(
    least: int, most: int, given: Sequence[Condition], names: str, place: str, at: str, first: str
) -> None:
    if least <= len(given) <= most:
        return
    wanted = least if len(given) < least else most
    cause = (
        f"too {'few' if len(given) < least else 'many'} conditions: at {place} the equation takes "
        f"{wanted or 'none'} for {names}, and has {len(given) or 'none'}."
    )
    if len(given) < least:
        example = f"{first.split()[0]} = 0 {at}"
        raise InputError(cause, f"Add to `boundary`, as in [{example}].", "boundary")
    why = " Nothing flows in there." * (not most)
    raise InputError(cause, f"Remove {len(given) - most}.{why}", given[-1].key)


def _require_low_order(direction: Direction, condition: Condition) -> None:
    orders = dict(zip(direction.unknowns, direction.orders, strict=True))
    for unknown, rate in direction.rates.items():
        orders[rate.unknown] = max(orders[rate.unknown], orders[unknown])
    spare = [orders[t.unknown] - normal_order(t, direction.name) for t in condition.terms]
    across = [normal_order(term, direction.name) for term in condition.terms]
    if max(spare) <= 0 or any(k and left <= 0 for k, left in zip(across, spare, strict=True)):
        term = condition.terms[int(np.argmin(spare))]
        raise InputError(
            f"the equation is of order {orders[term.unknown]} in {term.unknown} along "
            f"{direction.name}, so a condition cannot fix its derivative of order "
            f"{normal_order(term, direction.name)}.",
            "Put the condition on a lower derivative, or on another unknown.",
            condition.key,
        )


def _require_independent(end: End, here: Sequence[Condition]) -> None:
    kinds = list(dict.fromkeys(t._replace(scalar=1.0) for c in here for t in c.terms))
    matrix = np.zeros((len(here), len(kinds)), complex)
    for row, condition in zip(matrix, here, strict=True):
        for term in condition.terms:
            row[kinds.index(term._replace(scalar=1.0))] = term.scalar
    for axis in (1, 0) if len(here) > 1 else ():
        matrix /= np.abs(matrix).max(axis=axis, keepdims=True)
    if len(here) > 1 and np.linalg.matrix_rank(matrix) < len(here):
        raise InputError(
            f"too many conditions: at {end.place} one repeats or contradicts the others.",
            "Remove it, or put it on another derivative.",
            here[-1].key,
        )


def _require_suited(
    direction: Direction, end: End, singularity: Singularity, here: Sequence[Condition]
) -> None:
    """At a pole only a solution that vanishes, or one that is regular, can be asked for."""
    unknown = direction.unknowns[singularity.column]
    for condition in here if not singularity.degenerate else ():
        if all(term.unknown != unknown for term in condition.terms):
            continue
        plain = len(condition.terms) == 1 and not condition.terms[0].chain
        must_vanish = singularity.infinite_potential and singularity.k < REGULAR
        if must_vanish and not (plain and condition.data == ZERO):
            remedy = f"Write {unknown} = 0 at {end.place}, or soften the pole."
            if direction.span.dimension:
                remedy = "Soften the pole, or solve on [0, inf] for the states that vanish there."
        elif singularity.k >= REGULAR and condition.data != ZERO:
            remedy = "Remove the condition: the solution that is regular there is found by itself."
        else:
            continue
        raise InputError(
            f"a coefficient is infinite at {end.place}, which is too strong a singularity for "
            "this condition to hold.",
            remedy,
            condition.key,
        )


def _require_laplacian(direction: Direction, origin: End) -> None:
    """Without its drift (d − 1)/r, a second derivative leaves the solution open at the origin."""
    name, regular = direction.name, {s.column for s in origin.singularities if s.k >= REGULAR}
    degenerate = {s.column for s in origin.singularities if s.degenerate}
    for k, unknown in enumerate(direction.unknowns):
        if direction.linear_orders[k] == direction.orders[k] == 2 and k not in regular | degenerate:
            raise InputError(
                f"{unknown}_{name * 2} stands without the drift {direction.span.dimension - 1}/"
                f"{name}*{unknown}_{name} of a radius, so regularity at 0 does not fix a solution.",
                f"Write laplacian({unknown}), or give `domain: {{{name}: [0, inf]}}` and a "
                f"condition at {name} = 0.",
                "equation",
            )
