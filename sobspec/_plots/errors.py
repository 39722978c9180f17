"""The proved bound on the error and its estimate, at each saved time."""

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import EPS
from sobspec._files.record import Record
from sobspec._plots.style import COLORS, legend_above, panels, plain


def draw(figure: FigureBase, record: Record) -> None:
    report, ((axes,),) = record.report, panels(figure, 1, 1, 2.7)
    curves = {"estimate": [snapshot.error for snapshot in record.snapshots()]}
    if report.bound and report.bound.errors:
        curves["proved bound"] = list(report.bound.errors)
    marker = "." if len(record) <= 120 else ""
    for (label, values), color in zip(curves.items(), COLORS, strict=False):
        shown = np.maximum(values, EPS / 2)
        axes.plot(record.t, shown, color=color, lw=1.3, marker=marker, ms=4, gid=label)
    axes.axhline(report.tolerance, color="black", ls=":", lw=1, gid="tolerance")
    axes.set(xlabel=plain(record.naming.time), yscale="log", ylabel="max |error| / max |u|")
    axes.margins(x=0.01)
    legend_above(axes)
