"""The saved times and the integrator, from the `time` and `output` sections."""

import math
from collections.abc import Mapping
from typing import Any

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._integrators.registry import INTEGRATORS, with_orders

_INTERVALS = 50


def schedule(time: Mapping[str, Any], output: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of Settings that concern time."""
    start, step, times = time.get("start", 0.0), time.get("step"), output.get("times")
    end = time.get("end", max(times) if times else None)
    if end is None:
        raise InputError("the final time is missing.", "Give it, as in {end: 1}.", "time.end")
    if end <= start:
        raise InputError(
            f"the end, {end:g}, is not after the start, {start:g}.",
            "Give a later end. To go back in time, change the sign of t in the equation.",
            "time.end",
        )
    rounding = 4 * math.ulp(max(abs(start), abs(end)))
    if step is not None and step < max((end - start) / _limits.STEPS, rounding):
        raise InputError(
            f"{step:g} is too short: it needs over {_limits.STEPS:.0e} steps, or is lost in the "
            "rounding of t.",
            "Give a longer step, or leave it out to have it chosen.",
            "time.step",
        )
    if times is not None:
        if "snapshots" in output:
            raise InputError("`snapshots` is given too.", "Keep one of the two.", "output.times")
        saved = _listed(times, start, end, rounding)
    elif step is not None and "snapshots" not in output:
        saved = _whole_steps(start, end, step, rounding)
    else:
        count, span = output.get("snapshots", _INTERVALS), end - start
        if span / count < rounding:
            raise InputError(
                "the saved times are too close together for floating point to tell apart.",
                "Save fewer, or shift time so that it starts nearer to 0.",
                "output.snapshots" if "snapshots" in output else "time.end",
            )
        saved = [start + span * k / count for k in range(count)]
    stops = sorted({t for t in time["stops"] if start < t < end}) if "stops" in time else ()
    method = time.get("method")
    order = _order(method, time["order"]) if "order" in time else None
    return dict(times=(*saved, end), stops=tuple(stops), step=step, method=method, order=order)


def _listed(times: list[float], start: float, end: float, rounding: float) -> list[float]:
    saved = [start]
    for t in sorted(times):
        if not start - rounding <= t <= end + rounding:
            raise InputError(
                f"{t!r} lies outside the run, which goes from {start!r} to {end!r}.",
                "Remove it, or change time.start or time.end.",
                "output.times",
            )
        if t - saved[-1] > 4 * math.ulp(t) and end - t > rounding:
            saved.append(t)
    return saved


def _whole_steps(start: float, end: float, step: float, rounding: float) -> list[float]:
    """Multiples of the step, so that saving shortens no step but the last."""
    span = end - start
    count = round(span / step)
    if count and abs(count * step - span) <= 2 * rounding:
        return [start + span * k / count for k in range(0, count, -(-count // _INTERVALS))]
    count = max(math.ceil(span / step), 1)
    return [start + step * k for k in range(0, count, -(-count // _INTERVALS))]


def _order(method: str | None, order: int) -> int:
    """The lowest order of the method that is at least as high as the one asked for."""
    if method is None:
        return order
    orders = INTEGRATORS[method].orders
    if len(orders) == 1:
        others = " or ".join(other.name for other in with_orders())
        raise InputError(
            f"{method} has no order to choose.",
            f"Remove `order`, or use the method {others}.",
            "time.order",
        )
    if order > orders[-1]:
        cause = f"{method} goes up to order {orders[-1]}."
        raise InputError(cause, "Lower the order.", "time.order")
    return next(found for found in orders if found >= order)
