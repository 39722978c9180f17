"""Pictures of a solution on the line, and of its marginals in more dimensions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import Array, squared
from sobspec._bases.frame import Frame
from sobspec._equations.settings import Grid
from sobspec._files import grid
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._plots import filling, style

_TICKED = 60  # the most saved times that are marked on the axis of time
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
        return f"{style.plain(record.naming.time, 12)} = {style.number(record.t[number], digits)}"
    if record.report.status == "failed":
        return "last iterate"
    if record.varied:
        name = record.varied[-1]
        return f"{style.plain(name, 12)} = {style.number(record.measures[name][number], 4)}"
    if record.task == "steady" or record.spectrum_dimensions:
        return "steady state" if record.task == "steady" else "ground state"
    eigenvalues = record.report.eigenvalues
    if eigenvalues is None or number >= len(eigenvalues):
        return f"mode {number}"
    unit = float(np.abs(eigenvalues).max()) or 1.0
    value = style.number(np.round(eigenvalues[number] / unit, 9) * unit + 0.0)
    return f"{_eigenvalue_name(record)}$_{{{number}}}$ = {value}"


def _eigenvalue_name(record: Record) -> str:
    """As in the equation. The rates of an equation in time have none."""
    section = record.header.config.get("eigen")
    name = section.get("value") if isinstance(section, dict) else None
    return style.plain(name, 12) if name else "λ"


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
    name = _eigenvalue_name(record)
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
