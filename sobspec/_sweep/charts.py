"""The figures of a sweep."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sobspec._arrays import Array
from sobspec._plots import style
from sobspec._sweep.table import Table

_PANELS, _LABELLED = 9, 12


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
    for name in ("growth_rate", "error_estimate", "final_size"):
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
        label = f"Re {name}" if values.dtype.kind == "c" else name
        _curves(axes, table, axis, values.real)
        axes.set_title(style.plain(label, 30), fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
        seen = values.real[np.isfinite(values)]
        if seen.size and seen.min() > 0 and seen.max() > 100 * seen.min():
            axes.set_yscale("log")
        elif seen.size and np.ptp(seen) < 1e-6 * np.abs(seen).max():  # do not magnify rounding
            axes.set_ylim(sorted([0.9 * seen[0], 1.1 * seen[0]]))
    for axes in cells[len(quantities) :]:
        axes.remove()
    _legend(figure, cells[0], table.labels(axis))
    return figure


def convergence(table: Table, axis: int, kind: str) -> Figure:
    figure, differences = style.page(), table.variables["difference"]
    axes = style.panels(figure, 1, 1, 3.4)[0, 0]
    _curves(axes, table, axis, np.maximum(differences, 1e-17))
    if np.isfinite(differences).any():
        axes.set(yscale="log", xscale="log" if kind == "step" else axes.get_xscale())
    axes.set_ylabel("difference from the next finer run")
    _legend(figure, axes, table.orders(axis))
    return figure


def _curves(axes: Any, table: Table, axis: int, values: Array) -> None:
    name, x = list(table.dimensions.items())[axis]
    worded, lines = x.dtype == object, list(table.lines(axis))
    if worded:
        labels, x = [style.plain(value, 18) for value in x], np.arange(len(x))
        axes.set_xticks(x, labels, rotation=30, ha="right")
    elif x.min() > 0 and x.max() > 20 * x.min():
        axes.set_xscale("log")
    else:
        axes.locator_params("x", nbins=4)
    order = np.argsort(x)
    colors = style.COLORS if len(lines) <= len(style.COLORS) else style.shades(len(lines))
    for line, color in zip(lines, colors, strict=False):
        axes.plot(x[order], values[line][order], "o" if worded else "o-", color=color, ms=3.5, lw=1)
    axes.set_xlabel(style.plain(name))


def _legend(figure: Figure, axes: Any, labels: list[str]) -> None:
    if any(labels):
        kept = style.evenly(len(labels), _LABELLED)
        handles, words = [axes.lines[k] for k in kept], [style.plain(labels[k], 90) for k in kept]
        columns = max(1, min(5, 100 // (8 + max(map(len, words)))))
        figure.legend(
            handles, words, loc="outside lower center", ncols=columns, fontsize=8, frameon=False
        )
