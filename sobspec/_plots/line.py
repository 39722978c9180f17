"""Pictures of a solution on the line, and of its marginals in more dimensions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import Array, squared
from sobspec._bases.frame import Frame
from sobspec._equations.settings import Grid
from sobspec._files import grid, text
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._plots import style

UNKNOWNS = 6  # the most that are drawn


def view(record: Record, numbers: Sequence[int] | None = None) -> list[Array]:
    """Points to draw at: the range of the output grid where that is pinned, else a close one."""
    ranges = [Grid(pinned.start, pinned.end) for pinned in record.header.grid]
    return grid.choose(record, 1e-3, numbers, ranges)


def sampled(record: Record, numbers: Sequence[int], axes: Sequence[Array]) -> Array:
    """Of shape (unknowns, snapshots, *grid)."""
    blocks = grid.sample(map(record.snapshot, numbers), axes)
    return np.concatenate([block[:, :UNKNOWNS] for block in blocks]).swapaxes(0, 1)


def chosen(record: Record, most: int) -> list[int]:
    """The snapshots to show: the first eigenfunctions, or times from the start to the end."""
    if record.task == "eigen":
        return list(range(min(len(record), most)))
    return style.evenly(len(record), most)


def caption(record: Record, number: int) -> str:
    if record.task == "evolve":
        digits = 4 + int(np.log10(max(1, abs(record.t[0]) / (np.ptp(record.t) or np.inf))))
        return f"t = {record.t[number]:.{digits}g}"
    eigenvalues = record.report.eigenvalues
    if eigenvalues is None or number >= len(eigenvalues):
        return "steady state" if record.task == "steady" else f"mode {number}"
    unit = float(np.abs(eigenvalues).max()) or 1.0
    return f"{number}: {text.number(np.round(eigenvalues[number] / unit, 9) * unit + 0.0)}"


def snapshots(figure: FigureBase, record: Record) -> None:
    numbers = chosen(record, 6)
    (x,) = view(record, numbers)
    fields = sampled(record, numbers, [x])
    rows = style.panels(figure, len(fields), 1, 2.7 if len(fields) == 1 else 1.9, sharex=True)[:, 0]
    for axes, name, field in zip(rows, record.unknowns, fields, strict=False):
        label, values = style.shown(name, field)
        if field.dtype.kind == "c":
            real = f"real part, {caption(record, numbers[-1])}"
            axes.plot(x, field[-1].real, color="0.7", lw=0.6, gid=real)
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
    for axes, number in zip(cells, numbers, strict=False):
        for name, u, color in zip(record.unknowns, fields[:, number], style.COLORS, strict=False):
            axes.plot(x, u.real, color=color, lw=1.3, gid=style.plain(name))
            if np.abs(u.imag).max() > 1e-6 * np.abs(u).max():
                axes.plot(x, u.imag, color=color, lw=1, ls="--", gid=f"Im {style.plain(name)}")
        axes.set_title(caption(record, number), fontsize=9)
        axes.set(xlim=(x[0], x[-1]), xlabel=style.plain(record.coordinates[0]))
    for axes in cells[len(numbers) :]:
        axes.remove()
    if len(busiest := max(cells[: len(numbers)], key=lambda a: len(a.lines)).lines) > 1:
        style.legend(busiest[0].axes)
    for axes in cells[: len(numbers)]:
        for line in axes.lines:
            line.set_gid(None)


def eigenvalues(figure: FigureBase, record: Record) -> None:
    values, axes = record.report.eigenvalues, style.panels(figure, 1, 1, 2.4)[0, 0]
    assert values is not None
    if np.abs(values.imag).max() > 1e-8 * np.abs(values).max():
        axes.plot(values.real, values.imag, "o", color=style.COLORS[0], ms=5)
        axes.set(xlabel="real part of the eigenvalue", ylabel="imaginary part")
    else:
        axes.plot(values.real, "o", color=style.COLORS[0], ms=5)
        axes.set(xlabel="mode", ylabel="eigenvalue")
        axes.locator_params("x", integer=True, min_n_ticks=1)


def spacetime(figure: FigureBase, record: Record) -> None:
    numbers = chosen(record, 300)
    (x,) = view(record, numbers)
    fields = sampled(record, numbers, [x])
    rows = style.panels(figure, len(fields), 1, 2.9 if len(fields) == 1 else 2.1, sharex=True)[:, 0]
    for axes, name, field in zip(rows, record.unknowns, fields, strict=False):
        label, values = style.shown(name, field)
        image = style.heat_map(axes, x, record.t[numbers], values.T, style.limits(values))
        style.color_bar(image, axes, label)
        axes.set_ylabel("t")
    rows[-1].set_xlabel(style.plain(record.coordinates[0]))


def marginals(figure: FigureBase, record: Record) -> None:
    numbers = chosen(record, 6)
    points = [np.linspace(x[0], x[-1], 601) for x in view(record, numbers)]
    states = [record.snapshot(number) for number in numbers]
    # The integral of a wave function or of an eigenfunction says little; that of |u|² does.
    density = record.task == "eigen" or not all(state.real for state in states)
    names = record.unknowns[:UNKNOWNS]
    cells = style.panels(figure, len(names), len(points), 2.3)
    for (which, axis), axes in np.ndenumerate(cells):
        for number, state, color in zip(numbers, states, style.shades(len(states)), strict=True):
            values = marginal(state, which, axis, points[axis], density)
            label = caption(record, number) if axes is cells[0, -1] else None
            axes.plot(points[axis], values, color=color, lw=1.3, gid=label)
        name, labels = style.plain(names[which]), [style.plain(c) for c in record.coordinates]
        others = " ".join(f"d{label}" for k, label in enumerate(labels) if k != axis)
        axes.set(xlabel=labels[axis], ylabel=f"∫ {f'|{name}|²' if density else name} {others}")
        axes.margins(x=0)
    style.legend_beside(cells[0, -1])


def marginal(snapshot: Snapshot, which: int, axis: int, x: Array, density: bool) -> Array:
    """The integral of u, or of |u|², over all the other coordinates, from the coefficients."""
    frame, series = snapshot.space[axis], np.moveaxis(snapshot.coefficients[which], axis, -1)
    if density:
        return np.asarray(squared(frame.evaluate(series.reshape(-1, frame.size), x)).sum(axis=0))
    for other in snapshot.space[:axis] + snapshot.space[axis + 1 :]:
        series = np.tensordot(_integrals(other), series, 1)
    return frame.evaluate(series, x).real


def _integrals(frame: Frame) -> Array:
    if not (frame.carrier or frame.chirp):
        return np.asarray(frame.family.integrals(frame.size) * frame.scale**0.5)
    y, weights = frame.family.nodes(4 * frame.size)
    return np.asarray(frame.scale * weights @ frame.values(frame.center + frame.scale * y))
