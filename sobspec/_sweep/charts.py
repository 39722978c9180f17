"""The figures of a sweep."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sobspec._arrays import Array
from sobspec._plots import style
from sobspec._sweep.table import Table

_PANELS, _LABELLED = 9, 12
_REPORTED = ("growth_rate", "error_estimate", "final_size")


def save(table: Table, folder: Path) -> list[Path]:
    written = [style.save(summary(table), folder / "summary.png")]
    if table.refined is not None:
        written.append(style.save(convergence(table, *table.refined), folder / "convergence.png"))
    return written


def summary(table: Table) -> Figure:
    """A panel a quantity, against the numerical key with the most values."""
    variables = table.variables
    quantities = {name: variables[name] for name in table.measures if name != "norm"}
    for k in range(min(4, variables["eigenvalues"].shape[-1]) if "eigenvalues" in variables else 0):
        quantities[f"eigenvalue {k}"] = variables["eigenvalues"][..., k]
    quantities = dict(list(quantities.items())[: _PANELS - 3])
    for name in _REPORTED:
        if name in variables and np.isfinite(variables[name]).any():
            quantities[name] = variables[name]
    quantities = quantities or {"succeeded": variables["succeeded"]}
    ranks = [
        (len(values) > 1, values.dtype != object, len(values))
        for values in table.dimensions.values()
    ]
    axis, figure = ranks.index(max(ranks)), style.page()
    columns = 2 if len(quantities) == 4 else min(3, len(quantities))
    cells = style.panels(figure, -(-len(quantities) // columns), columns, 1.9).ravel()
    for axes, (name, values) in zip(cells, quantities.items(), strict=False):
        _curves(axes, table, axis, values.real, table.labels(axis))
        _mark_failures(axes, table, axis, values.real)
        axes.set_title("Re " * (values.dtype.kind == "c") + _title(name), fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
        seen = values.real[np.isfinite(values)]
        if seen.size and seen.min() > 0 and seen.max() > 100 * seen.min():
            axes.set_yscale("log")
        elif seen.size and np.ptp(seen) < 1e-6 * np.abs(seen).max():  # do not magnify rounding
            axes.set_ylim(sorted([0.9 * seen[0], 1.1 * seen[0]]))
    for axes in cells[len(quantities) :]:
        axes.remove()
    style.legend_below(figure)
    return figure


def convergence(table: Table, axis: int, kind: str) -> Figure:
    figure, differences = style.page(), table.variables["difference"]
    axes = style.panels(figure, 1, 1, 3.4)[0, 0]
    _curves(axes, table, axis, np.maximum(differences, 1e-17), table.orders(axis))
    if np.isfinite(differences).any():
        axes.set(yscale="log", xscale="log" if kind == "step" else axes.get_xscale())
    axes.set_ylabel("difference from the next finer run")
    style.legend_below(figure)
    return figure


def _curves(axes: Any, table: Table, axis: int, values: Array, labels: list[str]) -> None:
    name, given = list(table.dimensions.items())[axis]
    x, worded, lines = _positions(given), given.dtype == object, list(table.lines(axis))
    if worded:
        axes.set_xticks(x, [style.plain(value, 18) for value in given], rotation=30, ha="right")
    elif x.min() > 0 and x.max() > 20 * x.min():
        axes.set_xscale("log")
    else:
        axes.locator_params("x", nbins=4)
    order = np.argsort(x)
    colors = style.COLORS if len(lines) <= len(style.COLORS) else style.shades(len(lines))
    marker, labelled = "o" if worded else "o-", style.evenly(len(lines), _LABELLED)
    for k, (line, color) in enumerate(zip(lines, colors, strict=False)):
        label = style.plain(labels[k], 90) if k in labelled else None
        axes.plot(x[order], values[line][order], marker, color=color, ms=3.5, lw=1, gid=label)
    axes.set_xlabel(style.plain(name))


def _mark_failures(axes: Any, table: Table, axis: int, values: Array) -> None:
    """A cross on the value of a case that failed, or on the lower edge if it has none."""
    positions = _positions(list(table.dimensions.values())[axis])
    x, failed = positions[np.indices(table.shape)[axis]], table.variables["succeeded"] == 0
    if (shown := failed & np.isfinite(values)).any():
        label = "failed, or missed its tolerance"
        axes.plot(x[shown], values[shown], "x", color="black", ms=7, gid=label)
    if (missing := failed & ~np.isfinite(values)).any():
        edge = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 3}
        label = "failed, with no value"
        axes.plot(x[missing], 0 * x[missing], "X", color="crimson", ms=7, gid=label, **edge)


def _positions(values: Array) -> Array:
    return np.arange(len(values)) if values.dtype == object else values


def _title(name: str) -> str:
    if found := re.fullmatch("norm_([LH][0-9]+)", name):
        return f"{style.norm_name(found[1])} norm"
    return style.plain(name.replace("_", " ") if name in _REPORTED else name, 30)
