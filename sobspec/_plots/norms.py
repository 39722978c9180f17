"""The norms over time against their growth rates, and the drift of what is conserved."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import EPS, Array
from sobspec._files.record import Record, integrals, norms
from sobspec._plots.style import COLORS, legend_above, norm_name, number, panels, plain
from sobspec._tasks.result import SAYS_LITTLE, EquationRate, Report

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
    _norms(grid[0], t, curves, own, _rates(record.report, t[-1] - t[0]))
    if drifts:
        _drifts(grid[1], t, drifts)
    for axes in grid:
        axes.set_xlabel(plain(record.naming.time))
        axes.margins(x=0)
        legend_above(axes, 0.9 / len(grid))


def _rates(report: Report, duration: float) -> dict[str, float]:
    """The rates that say something of the norm, by whose they are."""
    rates, (value, _, forced) = {}, report.equation_rate or EquationRate(None)
    if value is not None and not forced and value * duration <= SAYS_LITTLE:
        rates["equation"] = value
    if report.growth_rate is not None and report.has_telling_scheme_rate(duration):
        rates["scheme"] = report.growth_rate
    return rates


def _norms(
    axes: Any, t: Array, curves: dict[str, Array], own: str, rates: dict[str, float]
) -> None:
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
    for whose, rate in rates.items():
        fine = np.linspace(t[0], t[-1], 200)
        bound = curves[own][0] * np.exp(np.clip(rate * (fine - t[0]), -500, 200))
        label = f"{whose}'s bound on {norm_name(own)}, $\\mu$ = {number(round(rate, 10) + 0.0, 4)}"
        color, dashes = ("black", "--") if whose == "equation" else ("gray", ":")
        axes.plot(fine, bound, color=color, ls=dashes, lw=1, gid=label)
    axes.set_ylabel("norm")


def _drifts(axes: Any, t: Array, drifts: dict[str, Array]) -> None:
    for k, (label, drift) in enumerate(drifts.items()):
        axes.plot(t, np.maximum(drift, EPS / 2), color=COLORS[k % 6], lw=1.1, gid=label)
    axes.set(yscale="log", ylabel="relative drift")
    axes.set_ylim(EPS / 4, 3 * max(axes.get_ylim()[1], 1e-15))
