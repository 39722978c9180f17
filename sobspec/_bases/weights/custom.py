"""The user's own weight: checked, surveyed, and turned into plain data."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.parameters import real_number
from sobspec._bases.weights import tabulation
from sobspec._bases.weights.logarithm import logarithm
from sobspec._bases.weights.weight import LINE, Break, Weight
from sobspec._errors import InputError
from sobspec._expressions import Scope, evaluate, show
from sobspec._expressions.text.spelling import quote
from sobspec._expressions.tree import Node, walk

_DEPTHS = (11000.0, 3000.0, 650.0)  # how far below its peak the logarithm is followed, if it can be
_FAR = 1e12
_INFINITY = {"inf", "infinity", "oo", "∞", ".inf"}


def _bind(value: Any, key: str) -> Node:
    if isinstance(value, Node):
        return value
    given = (lambda xi: value(xi)) if callable(value) else value  # whatever it calls its argument
    return Scope(("xi",), (), {}).bind(given, key, ("xi",))


def _support(support: Any) -> tuple[float, float]:
    key, remedy = "basis.support", "Give its two ends, as in [-1, 1] or [0, inf]."
    if support is None:
        return LINE
    if isinstance(support, str | Mapping) or not hasattr(support, "__len__") or len(support) != 2:
        raise InputError(f"{quote(support)} is not an interval.", remedy, key)
    ends = []
    for end, default in zip(support, LINE, strict=True):
        text = str(end).strip().lower().replace("−", "-")
        if end is None or text.lstrip("+-") in _INFINITY:
            ends.append(default if end is None else -math.inf if text[0] == "-" else math.inf)
        else:
            ends.append(real_number(end, key))
    if not ends[0] < ends[1]:
        raise InputError(f"the interval from {ends[0]:g} to {ends[1]:g} is empty.", remedy, key)
    return ends[0], ends[1]


def _json(support: tuple[float, float]) -> list[float | None]:
    return [float(end) if math.isfinite(end) else None for end in support]


def plain(weight: Any, support: Any = None, phase: Any = None) -> dict[str, Any]:
    """The parameters as JSON can hold them: expressions as text, and callables as a table."""
    given = {"weight": weight} if phase is None else {"weight": weight, "phase": phase}
    nodes = {name: _bind(value, f"basis.{name}") for name, value in given.items()}
    if any(part.op == "python" for node in nodes.values() for part in walk(node)):
        return {"table": _survey(nodes, _support(support))}
    texts = {name: v if isinstance(v, str) else show(nodes[name]) for name, v in given.items()}
    return {**texts, "support": _json(_support(support))}


def custom_weight(description: Mapping[str, Any]) -> Weight:
    """The weight that `plain` describes."""
    data = description.get("table")
    if data is None:
        names = [name for name in ("weight", "phase") if name in description]
        nodes = {name: _bind(description[name], f"basis.{name}") for name in names}
        data = _survey(nodes, _support(description["support"]))
    edges = np.array(data["weight"]["edges"], float)
    weight = Weight(
        tabulation.interpolant(data["weight"]),
        _support(data["support"]),
        (edges[0], edges[-1]),
        tuple(Break(*item) for item in data["breaks"]),
        data["real"],
        edges,
    )
    return (
        replace(weight, phase=tabulation.interpolant(data["phase"])) if "phase" in data else weight
    )


def _invalid(cause: str, remedy: str) -> InputError:
    return InputError(f"the weight {cause}.", remedy, "basis.weight")


def _probe(log: Function, support: tuple[float, float]) -> tuple[Array, Array]:
    """Points that find the weight wherever it lies, and its logarithm there, found valid."""
    start, end = np.clip(support, -_FAR, _FAR)
    side = np.geomspace(1.1e-9, _FAR, 3000)
    xi = np.r_[-side, side, start + side, end - side]
    span = start, end
    for _ in range(4):
        xi = np.unique(np.r_[xi, span[0] + (span[1] - span[0]) * np.arange(0.381, 4000) / 4000])
        xi = xi[(xi > start) & (xi < end)]
        values = log(xi)
        size = np.nan_to_num(values.real, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        live = np.flatnonzero(size >= size.max() - 700)
        span = xi[max(live[0] - 1, 0)], xi[min(live[-1] + 1, len(xi) - 1)]
    restrict = "A weight is nowhere negative: change it, or restrict its `support`."
    turn = np.where(size > -np.inf, np.exp(1j * np.nan_to_num(values.imag)), 1)
    # Far out, a quotient of two overflows is no number where the weight has long been negligible.
    missing = np.isnan(values.real) & ((np.abs(xi) < 50) | (size.max() == -np.inf))
    missing &= np.roll(missing, 1) | np.roll(missing, -1)  # one point, as in xi/sinh(xi), is none
    for bad, cause in [
        (missing | (np.abs(turn.imag) > 1e-6), "is not a real number"),
        (turn.real < 0, "is negative"),
    ]:
        if bad.any():
            raise _invalid(
                f"{cause} at xi = {np.sort(xi[bad])[np.abs(xi[bad]).argmin()]:.6g}", restrict
            )
    if size.max() == -np.inf:
        raise _invalid("is zero wherever it was sampled", "Check it, and its `support`.")
    for sign, limit in zip((-1, 1), support, strict=True):
        far = log(
            sign
            * _FAR
            * np.array([[1e-6], [1e-3], [1]]).repeat(9, 1).ravel()
            * np.tile(np.linspace(1, 1.3, 9), 3)
        )
        far = np.nan_to_num(far.real, nan=-np.inf, neginf=-np.inf).reshape(3, -1).max(axis=1)
        # The logarithm of a power falls by the same amount in each of these steps.
        if (
            math.isinf(limit)
            and far[2] > -np.inf
            and not far[2] - far[1] < 1.2 * min(far[1] - far[0], -30)
        ):
            raise _invalid(
                "has no finite moments: it does not fall off faster than every power as "
                f"xi → {'−' * (sign < 0)}∞",
                "Multiply it by a factor such as exp(-abs(xi)), or give it a finite `support`.",
            )
    return xi, size


def _end(f: Function, inside: float, outside: float, floor: float) -> tuple[float, bool]:
    """Where the logarithm f falls below `floor`, and whether the weight ends there for good."""
    way = outside - inside
    for _ in range(120):
        middle = (inside + outside) / 2
        inside, outside = (
            (middle, outside) if f(np.array([middle]))[0] > floor else (inside, middle)
        )
    short = tabulation.simplest(inside, 1e-14 * max(abs(inside), 1e-9))
    end = inside if short is None else short
    last, beyond = f(np.array([inside, end + 1e-9 * np.sign(way)]))
    # Underflow, too, gives zero, but only from a tiny value, and at no round number.
    exact = beyond == -np.inf and end == round(end, 4)
    return end, bool(exact or last > max(floor + 50, -600))


def _survey(nodes: Mapping[str, Node], support: tuple[float, float]) -> dict[str, Any]:
    log = logarithm(nodes["weight"])
    xi, size = _probe(log, support)
    for depth in _DEPTHS:
        try:
            return _table(nodes, lambda xi: log(xi).real, support, xi, size, depth)
        except tabulation.TooRough as error:
            place = error.args[0]
    raise _invalid(
        f"or its phase is too rough, or too noisy, near xi = {place:.6g}",
        "It may have a few jumps, corners and zeros. Write it without cancellation, as "
        "(1 - xi)^2 and not 1 - 2*xi + xi^2.",
    )


def _table(
    nodes: Mapping[str, Node],
    f: Function,
    support: tuple[float, float],
    xi: Array,
    size: Array,
    depth: float,
) -> dict[str, Any]:
    floor = size[np.isfinite(size)].max() - depth
    live = np.flatnonzero(size > floor)
    ends, limits, closed = [], [], []
    for k, step, limit in zip(live[[0, -1]], (-1, 1), support, strict=True):
        if 0 <= k + step < len(xi):
            end, final = _end(f, xi[k], xi[k + step], floor)
        else:
            end, final = (limit, True) if math.isfinite(limit) else (xi[k], False)
        ends.append(float(end))
        limits.append(end if final else limit)
        closed += [float(end)] * final
    reach = ends[0], ends[1]

    def phase(xi: Array) -> Array:
        values = np.broadcast_to(
            evaluate(nodes.get("phase", Node("number", (), 0.0)), {"xi": xi}), xi.shape
        )
        if values.dtype.kind == "c" or np.isfinite(values).mean() < 0.9:
            raise InputError(
                "the phase is not a real number on the whole support.",
                "It is the angle θ in g = |g| exp(iθ).",
                "basis.phase",
            )
        return values

    points = tabulation.singular_points(f, reach, floor)
    if "phase" in nodes:
        found = tabulation.singular_points(phase, reach, -1e14)
        points += [p for p in found if not np.isclose(p, points, 1e-9, 1e-9).any()]
    points = sorted(points + closed)
    breaks = []
    for point in points:
        others = np.array([*reach, *points]) - point
        rooms = others[others < 0].max(initial=-1), others[others > 0].min(initial=1)
        used = point > reach[0], point < reach[1]
        powers = [
            tabulation.exponent(f, point, room) if use else 0.0
            for room, use in zip(rooms, used, strict=True)
        ]
        if min(powers) <= -1:
            raise _invalid(
                f"has no finite integral: it grows like the power {min(powers):g} of the "
                f"distance from xi = {point:g}",
                "A singularity must have a power above −1.",
            )
        breaks.append(Break(point, *powers))
    singular = Weight(np.zeros_like, LINE, reach, tuple(breaks))
    inner = xi[live]
    inner = inner[np.abs(np.abs(inner)[:, None] - np.abs([*points, np.inf])).min(axis=1) > 1e-6]
    here, there = (np.maximum(f(side * inner), floor) for side in (1, -1))
    real = limits[0] == -limits[1] and np.allclose(here, there, 1e-13, 1e-13)
    data = {
        "support": _json((limits[0], limits[1])),
        "breaks": [list(item) for item in breaks],
        "real": bool(
            real and np.allclose(np.exp(1j * (phase(inner) + phase(-inner))), 1, 0, 1e-12)
        ),
        "weight": tabulation.tabulate(f, reach, points, floor, singular.log),
    }
    if "phase" in nodes:
        data["phase"] = tabulation.tabulate(phase, reach, points, -1e14, np.zeros_like)
    return data
