"""Pictures of a solution on the line, and of its eigenvalues."""

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._files.record import Record
from sobspec._plots import filling, style
from sobspec._plots.selection import UNKNOWNS, caption, chosen, eigenvalue_name, sampled, view

_TICKED = 60  # the most saved times that are marked on the axis of time


def snapshots(figure: FigureBase, record: Record) -> None:
    numbers = chosen(record, 6)
    (x,) = view(record, numbers)
    fields = sampled(record, numbers, [x])
    rows = style.panels(figure, len(fields), 1, 2.7 if len(fields) == 1 else 1.9, sharex=True)[:, 0]
    for axes, name, field in zip(rows, record.unknowns, fields, strict=False):
        label, values = style.shown(name, field)
        if field.dtype.kind == "c":
            real = f"real part, {caption(record, numbers[-1])}"
            axes.plot(x, field[-1].real, color="0.6", lw=0.6, gid=real)
            label += f", Re {style.plain(name)}"
        for number, u, color in zip(numbers, values, style.shades(len(numbers)), strict=True):
            axes.plot(x, u, color=color, lw=1.3, gid=caption(record, number))
        axes.set(ylabel=label, xlim=(x[0], x[-1]))
    style.legend_beside(rows[0])
    rows[-1].set_xlabel(style.plain(record.coordinates[0]))


def eigenfunctions(figure: FigureBase, record: Record) -> None:
    numbers = chosen(record, 12)
    (x,) = view(record, numbers)
    fields = sampled(record, numbers, [x])
    columns = len(numbers) if len(numbers) < 4 else 2 if len(numbers) == 4 else 3
    cells = style.panels(figure, -(-len(numbers) // columns), columns, 1.7).ravel()
    names = [style.plain(name) for name in record.unknowns[:UNKNOWNS]]
    sizes = np.abs(fields).max(axis=-1, keepdims=True)
    real = (np.abs(fields.imag) <= 1e-6 * sizes).all(axis=(1, 2))  # to the eye
    for axes, number in zip(cells, numbers, strict=False):
        for name, u, whole, color in zip(
            names, fields[:, number], real, style.COLORS, strict=False
        ):
            label = f"Re {name}" if not whole else name if len(names) > 1 else None
            axes.plot(x, u.real, color=color, lw=1.3, gid=label)
            if not whole:
                axes.plot(x, u.imag, color=color, lw=1, ls="--", gid=f"Im {name}")
        axes.set_title(caption(record, number), fontsize=9)
        axes.set(xlim=(x[0], x[-1]), xlabel=style.plain(record.coordinates[0]))
    for axes in cells[: len(numbers) : columns]:
        axes.set_ylabel(", ".join(names))
    for axes in cells[len(numbers) :]:
        axes.remove()
    style.legend_below(figure)


def eigenvalues(figure: FigureBase, record: Record) -> None:
    values, axes = record.report.eigenvalues, style.panels(figure, 1, 1, 2.4)[0, 0]
    assert values is not None
    name = eigenvalue_name(record)
    if np.abs(values.imag).max() > 1e-8 * np.abs(values).max():
        axes.plot(values.real, values.imag, "o", color=style.COLORS[0], ms=5)
        axes.set(xlabel=f"Re {name}", ylabel=f"Im {name}")
    else:
        axes.plot(values.real, "o", color=style.COLORS[0], ms=5)
        axes.set(xlabel="mode", ylabel=f"eigenvalue {name}")
        axes.locator_params("x", integer=True, min_n_ticks=1)


def spacetime(figure: FigureBase, record: Record) -> None:
    numbers = chosen(record, 300)
    (x,) = view(record, numbers)
    fields = sampled(record, numbers, [x])
    rows = style.panels(figure, len(fields), 1, 2.9 if len(fields) == 1 else 2.1, sharex=True)[:, 0]
    for axes, name, field in zip(rows, record.unknowns, fields, strict=False):
        label, values = style.shown(name, field)
        t, between = filling.fill(x, record.t[numbers], values)
        image = style.heat_map(axes, x, t, between.T, style.limits(values))
        if len(record) <= _TICKED:
            axes.set_yticks(record.t, minor=True)
        style.color_bar(image, axes, label)
        axes.set_ylabel(style.plain(record.naming.time))
    rows[-1].set_xlabel(style.plain(record.coordinates[0]))
