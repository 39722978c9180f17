"""Where known functions jump or kink along one coordinate, whatever their other variables are."""

from collections.abc import Iterable, Iterator
from math import isfinite

import numpy as np

from sobspec._arrays import EPS, Array, Function
from sobspec._bases import panels
from sobspec._bases.pieces.span import Span
from sobspec._equations.features.landmarks import graded, landmarks
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import ZERO, subtract
from sobspec._expressions.tree import Node, names, walk

MOST = 96  # a function with more breaks, as a lattice without end has, is left to quadrature
_COMPARISONS = frozenset({"<", "<=", ">", ">=", "min", "max"})
_FOUND_ANYWHERE = 8  # `landmarks` gives only so many zeros, unless it is given a stretch
_REACH = 200.0  # in a function's longest length: how far further breaks are sought
_WINDOW = 1 / 8  # of a function's shortest length: where a smooth one is a polynomial to rounding
_ROUGH = 1e-12  # of its size: a function that is no polynomial by more has a break
_SAME = 1e-13  # relative: two places this close are one
_PANELS, _NARROW = 48, 2.0**-17  # a callable's panels, and the share of one that pins a break down
_HELD = 0.37 + 0.211 * np.arange(3)[:, None]  # in their lengths: the values of other variables


def breaks(nodes: Iterable[Node], name: str, span: Span) -> tuple[float, ...]:
    """The ascending places strictly inside the span, or none if they are more than `MOST`."""
    parts = dict.fromkeys(part for node in nodes for part in _alone(node, name))
    found = np.sort([x for part in parts for x in _of_part(part, name, span)])
    known = [end for end in span[:2] if isfinite(end)]
    size = np.abs([*found, *known]).max(initial=0.0)
    for x in found.tolist() if len(found) <= 4 * MOST else ():
        if all(abs(x - other) > _SAME * size for other in known):
            known.append(x)
    inside = [x for x in known if span.contains(x)]
    return tuple(inside) if len(inside) <= MOST else ()


def breaks_at_seam(nodes: Iterable[Node], name: str, span: Span, start: float) -> bool:
    """Whether a function is not smooth where the two ends of a period meet."""
    period = span.high - span.low
    for node in (node for node in nodes if name in names(node)):
        held = {o: _HELD * (lengths([node], o) or Lengths()).short for o in names(node)}
        held["t"] = start + held.get("t", np.zeros(1))

        def wrapped(x: Array, node: Node = node, held: dict[str, Array] = held) -> Array:
            values = evaluate(node, held | {name: span.low + x.ravel() % period})
            return np.reshape(np.broadcast_to(values, (len(_HELD), x.size)), (-1, *x.shape))

        size = np.abs(wrapped((np.arange(256) + 0.5) * (period / 256))).max()
        width = _WINDOW * min((lengths([node], name) or Lengths(period)).short, period)
        if _is_rough(wrapped, np.zeros(1), np.array([width]), size, abs(span.low) + period).any():
            return True
    return False


def _alone(node: Node, name: str) -> Iterator[Node]:
    """The largest parts that depend on this coordinate alone."""
    if names(node) == {name}:
        yield node
    else:
        for part in node.args:
            yield from _alone(part, name)


def _switches(node: Node) -> Iterator[Node]:
    """The parts at whose zeros the function may change its formula."""
    for part in walk(node):
        if part.op in _COMPARISONS:
            yield subtract(*part.args)
        elif part.op in ("abs", "sign", "sqrt", "atan2") or (
            part.op == "^" and part.args[1].op == "number" and part.args[1].value.real % 1
        ):
            yield part.args[0]


def _of_part(node: Node, name: str, span: Span) -> Array:
    switches = [Node(">", (part, ZERO)) for part in dict.fromkeys(_switches(node)) if names(part)]
    # A table is a spline, and is no better for breaks at its knots.
    opaque = any(p.op == "python" and not hasattr(p.value, "marks") for p in walk(node))
    if not (switches or opaque):
        return np.empty(0)
    own = lengths([node], name) or Lengths(*[min(span.high - span.low, 1.0)] * 2)
    stretch = max(span.low, -_REACH * own.long), min(span.high, _REACH * own.long)
    stretch = span[:2] if isfinite(span.high - span.low) else stretch

    def f(x: Array) -> Array:
        return np.broadcast_to(evaluate(node, {name: x.ravel()}), x.size).reshape(1, *x.shape)

    places = landmarks(switches, name)
    if len(places) >= _FOUND_ANYWHERE and stretch[0] < stretch[1]:
        places = np.union1d(places, landmarks(switches, name, stretch))
    if opaque:
        places = np.union1d(places, _by_bisection(f, own, span))
    places = places[span.contains(places)]
    places = places[np.diff(places, prepend=-np.inf) > _SAME * (np.abs(places) + own.short)]
    if not len(places):
        return places
    gaps = np.diff([span.low, *places, span.high])
    widths = np.minimum(np.minimum(gaps[1:], gaps[:-1]) / 2, _WINDOW * own.short)
    around = f(np.add.outer(places, own.short * np.array([-1.3, -0.4, 0.4, 1.3])))
    size = np.nan_to_num(np.abs(around), posinf=0.0).max(axis=-1)
    return np.asarray(places[_is_rough(f, places, widths, size, np.abs(places))])


def _is_rough(f: Function, places: Array, widths: Array, size: Array, far: Array | float) -> Array:
    """Where f is no polynomial on a window around the place, beyond its rounding.

    `size` is that of f nearby, and `far` that of the numbers from which x is formed.
    """
    nodes, _, transform, _ = panels.reference()
    # The window is off centre, lest an odd or an even break hide in the terms of the other parity.
    values = f(places[:, None] + widths[:, None] * (nodes + 0.31) / 1.31)
    last = np.abs(values @ transform[-6:].T).max(axis=-1)
    noise = 64 * EPS * np.abs(values - values[..., :1]).max(axis=-1) * far / widths
    return np.asarray((last > _ROUGH * np.maximum(size, np.abs(values).max(-1)) + noise).any(0))


def _by_bisection(f: Function, own: Lengths, span: Span) -> Array:
    """Where quadrature has to close in on a function that can only be sampled."""
    edges = graded(own, 1.0, _REACH, _PANELS) + 0.377 * own.short  # so that none is a round number
    if isfinite(span.high - span.low):
        shares = (np.arange(_PANELS + 1) / _PANELS) ** 1.01
        edges = span.low + (span.high - span.low) * shares
    edges = np.unique(np.clip(edges, span.low, span.high))
    if len(edges) < 2:
        return np.empty(0)
    fine = panels.refine(f, edges)
    widths = np.diff(fine)
    first = np.diff(edges)[np.searchsorted(edges, fine[:-1], "right") - 1]
    narrow = np.flatnonzero(widths < _NARROW * first)
    runs = np.split(narrow, np.flatnonzero(np.diff(narrow) > 1) + 1) if len(narrow) else []
    return np.array([fine[run[widths[run].argmin()] + 1] for run in runs])
