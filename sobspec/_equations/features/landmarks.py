"""Where an expression may be narrow or rough, read off its structure.

No sampling finds exp(−((x − 800)/0.001)²) for sure, but its inner sum vanishes at 800.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import subtract
from sobspec._expressions.polynomials import degree, polynomial
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, names, number, walk

_SWITCHES = frozenset({"<", "<=", ">", ">=", "==", "!=", "min", "max"})
_MOST = 2048
_KNEE, _REACH = 1 / 64, 1e7  # of the samples: in a function's shortest length, and in its longest
_TINY = np.finfo(float).tiny
_FARTHEST = 1e15  # in widths: floating point cannot show a feature that is farther from 0


def _inner(node: Node, inside: bool = False) -> Iterator[Node]:
    """The parts whose zeros may be the centre of a feature."""
    if node.op in _SWITCHES and len(node.args) == 2:
        yield subtract(*node.args)
    elif inside and node.op in ("+", "sin", "cos", "log"):
        yield node
    elif node.op == "python":
        marks = [getattr(node.value, "marks", ()), *getattr(node.value, "later_marks", ())]
        for argument, own in zip(node.args, marks, strict=False):
            yield from (subtract(argument, number(float(mark))) for mark in list(own)[:_MOST])
    for part in node.args:
        yield from _inner(part, inside or node.op not in ("+", "*"))


def _zeros(f: Function, x: Array) -> list[float]:
    """The points where f changes sign between samples, by bisection."""
    positive = f(x).real > 0
    change = np.flatnonzero(positive[1:] != positive[:-1])
    change = change[np.argsort(np.abs(x[change]))[:_MOST]]
    left, right = x[change], x[change + 1]
    for _ in range(52 if len(change) else 0):
        middle = (left + right) / 2
        same = (f(middle).real > 0) == positive[change]
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    return list(right)


def _zeros_of(node: Node, name: str, span: tuple[float, float] | None) -> tuple[float, ...]:
    return tuple(_zeros(_function(node, name), _samples(node, name, span, 8192)))


def _peaks(f: Function, x: Array) -> list[float]:
    """Where a function that can only be sampled has its extremes, the most marked first."""
    values = np.nan_to_num(np.abs(f(x)), posinf=0.0)
    rise = np.diff(values)
    moving = np.flatnonzero(np.abs(rise) > 1e-13 * np.maximum(values[1:], values[:-1]))
    turns = np.flatnonzero((rise[moving[:-1]] > 0) != (rise[moving[1:]] > 0))
    left, right = moving[turns], moving[turns + 1] + 1
    # A turn that is sharp at the spacing of the samples may hide any height.
    sharpness = np.abs(rise[left] - rise[right - 1]) / (values[left] + values[left + 1])
    lone = np.minimum(np.diff(left, prepend=-len(x)), np.diff(left, append=2 * len(x)))
    keep = np.argsort(-(sharpness * lone))[:24]
    sign, left, right = np.sign(rise[left[keep]]), x[left[keep]], x[right[keep]]
    for _ in range(5 if len(keep) else 0):
        zoom = np.linspace(left, right, 17)
        heights = np.nan_to_num(np.abs(f(zoom.ravel())), posinf=0.0).reshape(17, -1)
        best, width = zoom[(sign * heights).argmax(axis=0), np.arange(len(keep))], right - left
        left, right = best - width / 16, best + width / 16
    return list((left + right) / 2)


def _crossings(node: Node, name: str) -> list[float]:
    """One coordinate of the points that parts in several coordinates single out.

    Those are where planes such as x + y = 70 meet, and the centres of quadratics.
    """
    axes = [(other, 0.0, 1.0) for other in sorted(names(node) - {"t"})]
    if len(axes) < 2 or name == "t" or has_unknown(node) or (name, 0.0, 1.0) not in axes:
        return []
    parts = list(dict.fromkeys(_inner(node)))
    if all(len(names(part)) < 2 for part in parts):
        return []
    # Each axis is measured in a power of 2 near its own length, which rounds nothing.
    sizes = [2.0 ** round(np.log2((lengths([node], a[0]) or Lengths()).short)) for a in axes]
    scaled = [(other, 0.0, size) for (other, _, _), size in zip(axes, sizes, strict=True)]
    units, planes, systems = np.eye(len(axes), dtype=int), [], []
    for part in parts[:24]:
        if degree(part) in (1, 2) and "t" not in names(part):
            terms = polynomial(part, scaled)
            slope = [terms.get(tuple(e), 0.0).real for e in units]
            if degree(part) == 1:
                planes.append([*slope, terms.get(tuple(0 * units[0]), 0.0).real])
            elif len(names(part)) > 1:
                curvature = [[terms.get(tuple(e + f), 0.0).real for e in units] for f in units]
                systems.append(np.column_stack([curvature * (1 + units), slope]))
    systems += map(np.array, combinations(planes, len(axes)))
    systems = [s / (np.abs(s[:, :-1]).max(axis=1, keepdims=True) + _TINY) for s in systems]
    regular = [s for s in systems if np.linalg.cond(s[:, :-1]) < 1e10]
    axis = axes.index((name, 0.0, 1.0))
    points = [np.linalg.solve(s[:, :-1], -s[:, -1]) for s in regular]
    return [round(float(point[axis]), 12) * sizes[axis] for point in points]


def _is_formula(node: Node) -> bool:
    return all(part.op != "python" for part in walk(node))


# Every quadrature asks again. A callable may have changed meanwhile, but a formula has not.
_remembered_zeros = lru_cache(maxsize=256)(_zeros_of)
_remembered_crossings = lru_cache(maxsize=256)(_crossings)


def graded(own: Lengths, knee: float, reach: float, count: int) -> Array:
    """Points on the line: even within `knee` short lengths, then geometric to `reach` long ones."""
    bend = knee * own.short
    side = bend * np.sinh(np.linspace(0, np.arcsinh(reach * own.long / bend), count // 2))
    return np.concatenate([-side[:0:-1], side])


def _samples(node: Node, name: str, span: tuple[float, float] | None, count: int) -> Array:
    if span:
        return np.linspace(*span, count)
    return graded(lengths([node], name) or Lengths(), _KNEE, _REACH, count)


def landmarks(nodes: Iterable[Node], name: str, span: tuple[float, float] | None = None) -> Array:
    """Ascending values of one variable, on the whole line or strictly inside a span."""
    found: list[float] = []
    for node in (nodes := list(nodes)):
        if name not in (variables := names(node)):
            continue
        for part in dict.fromkeys(_inner(node)):
            if names(part) != {name} or has_unknown(part):
                continue
            if degree(part) is None:
                zeros = (_remembered_zeros if _is_formula(part) else _zeros_of)(part, name, span)
                found += zeros if span else zeros[:8]
                continue
            terms = polynomial(part, [(name, 0.0, 1.0)])
            c = [terms.get((k,), 0.0) for k in range(max(terms)[0], -1, -1)]
            if len(c) == 2 and c[0]:
                found.append((-c[1] / c[0]).real)
            elif len(c) == 3 and c[0]:
                middle = -c[1] / (2 * c[0])
                half = complex(middle * middle - c[2] / c[0]) ** 0.5
                found += [middle.real, (middle - half).real, (middle + half).real]
            elif np.isfinite(c).all():
                found += [*np.roots(c).real, *np.roots(np.polyder(c)).real]
        if len(variables) > 1:
            found += (_remembered_crossings if _is_formula(node) else _crossings)(node, name)
        for part in walk(node):
            if part.op == "python" and names(part) == {name} and not hasattr(part.value, "marks"):
                found += _peaks(_function(part, name), _samples(part, name, span, 2**16))
    farthest = _FARTHEST
    if not span and any(abs(mark) >= farthest for mark in found):
        farthest *= (lengths(nodes, name) or Lengths()).short
    low, high = span or (-farthest, farthest)
    return np.array(sorted({mark for mark in found if low < mark < high}), float)


def _function(node: Node, name: str) -> Function:
    return lambda x: np.broadcast_to(evaluate(node, {name: x}), x.shape)
