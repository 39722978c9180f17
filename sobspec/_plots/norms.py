"""The norms over time against the certified bound, and the drift of what is conserved."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import EPS, Array
from sobspec._files.record import Record, integrals, norms
from sobspec._plots.style import COLORS, legend_above, norm_name, number, panels, plain

_CONSERVED = 1e-6  # a relative change too small to see, except as a drift


def draw(figure: FigureBase, record: Record) -> None:
    history, own = record.history(), record.report.norm
    t, curves = history.pop("t"), norms(history, own)
    curves = {own: curves.pop("norm"), **curves}
    claimed = {v.quantity for v in record.report.verdicts if "conserved" in v.claim}
    claimed |= {own} if "norm" in claimed else set()
    drifts = {}
    for name, values in {**curves, **integrals(history)}.items():
        with np.errstate(all="ignore"):
            scale = abs(values[0])
            relative = scale > 1e-12 * curves[own][0] or name in curves
            drift = np.abs(values - values[0]) / (scale if relative else 1)
        steady = name in curves and len(t) > 1 and drift.max() < _CONSERVED
        if name in claimed or steady:
            label = f"{norm_name(name)} norm" if name in curves else plain(name, 30)
            drifts[label if relative else f"{label} (absolute)"] = drift
    grid = panels(figure, 1, 1 + bool(drifts), 2.9)[0]
    _norms(grid[0], t, curves, own, record.report.growth_rate)
    if drifts:
        _drifts(grid[1], t, drifts)
    for axes in grid:
        axes.set_xlabel("t")
        axes.margins(x=0)
        legend_above(axes, 0.9 / len(grid))


def _norms(axes: Any, t: Array, curves: dict[str, Array], own: str, rate: float | None) -> None:
    for k, (name, values) in enumerate(curves.items()):
        width = 1.8 if name == own else 1.1
        axes.plot(t, values, color=COLORS[k % 6], lw=width, gid=f"{norm_name(name)} norm")
    everything = np.concatenate(list(curves.values()))
    seen = everything[np.isfinite(everything) & (everything > 0)]
    low, high = (seen.min(), seen.max()) if seen.size else (1.0, 1.0)
    if high > 10 * low:
        axes.set_yscale("log")
        margin = (high / low) ** 0.05
        axes.set_ylim(low / margin, high * margin**2)
    else:
        axes.set_ylim(0, 1.15 * high)
    if rate is not None and np.isfinite(rate):
        fine = np.linspace(t[0], t[-1], 200)
        bound = curves[own][0] * np.exp(np.clip(rate * (fine - t[0]), -500, 200))
        label = f"certified bound on {norm_name(own)}, $\\mu$ = {number(round(rate, 10) + 0.0, 4)}"
        axes.plot(fine, bound, color="black", ls="--", lw=1, gid=label)
    axes.set_ylabel("norm")


def _drifts(axes: Any, t: Array, drifts: dict[str, Array]) -> None:
    for k, (label, drift) in enumerate(drifts.items()):
        axes.plot(t, np.maximum(drift, EPS / 2), color=COLORS[k % 6], lw=1.1, gid=label)
    axes.set(yscale="log", ylabel="relative drift")
    axes.set_ylim(EPS / 4, 3 * max(axes.get_ylim()[1], 1e-15))
