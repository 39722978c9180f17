"""How well the basis held the solution, and how it moved to do so."""

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import squared
from sobspec._files.record import PLACEMENT, Record
from sobspec._plots import selection, style


def spectrum(figure: FigureBase, record: Record) -> None:
    """The size of the coefficients by index: the largest over the unknowns and the other axes."""
    numbers, dimension = selection.chosen(record, 6), len(record.coordinates)
    row = style.panels(figure, 1, dimension, 2.7, sharey=True)[0]
    for number, color in zip(numbers, style.shades(len(numbers)), strict=True):
        snapshot = record.snapshot(number)
        sizes = np.abs(snapshot.orthonormal())
        with np.errstate(all="ignore"):
            sizes = sizes / sizes.max()
        for axis, (axes, frame) in enumerate(zip(row, snapshot.space, strict=True)):
            largest = np.moveaxis(sizes, axis + 1, 0).reshape(frame.size, -1).max(axis=1)
            label = selection.caption(record, number) if axes is row[-1] else None
            indices, many = frame.family.indices(frame.size), frame.size > 5000
            axes.plot(indices, largest, ".", color=color, ms=3.5, gid=label, rasterized=many)
    for axes, name in zip(row, record.coordinates, strict=True):
        label = "tolerance" if axes is row[-1] else None
        axes.axhline(record.report.tolerance, color="black", ls=":", lw=1, gid=label)
        axes.set_xlabel("index" if dimension == 1 else f"index along {style.plain(name)}")
        axes.locator_params("x", integer=True)
    row[0].set(ylim=(1e-17, 5), yscale="log", ylabel="|coefficient| / largest")
    style.legend_beside(row[-1])


def basis(figure: FigureBase, record: Record) -> None:
    """Size, scale and centre at each saved time, with carrier and chirp if there were any."""
    placements = record.placements
    drawn = [k for k in range(len(PLACEMENT)) if k < 3 or squared(placements[..., k]).any()]
    rows = style.panels(figure, len(drawn), 1, 1.15, sharex=True)[:, 0]
    marker = "." if len(record) <= 120 else ""
    for axes, k in zip(rows, drawn, strict=True):
        values = placements[..., k]
        if PLACEMENT[k] == "center":  # rounding is no movement
            values = np.round(values / placements[..., 1].min(), 9) * placements[..., 1].min()
        for name, column, color in zip(record.coordinates, values.T, style.COLORS, strict=False):
            label = style.plain(name) if k == 0 and values.shape[1] > 1 else None
            axes.plot(record.t, column, color=color, lw=1.1, marker=marker, ms=4, gid=label)
        if k < 2 and values.max() > 20 * values.min():
            axes.set_yscale("log")
        elif k < 2:
            axes.set_ylim(0, 1.15 * values.max())
        axes.set_ylabel(PLACEMENT[k])
        axes.margins(x=0.01)
    style.legend_beside(rows[0])
    rows[-1].set_xlabel(style.plain(record.naming.time))
    figure.align_ylabels(rows)
