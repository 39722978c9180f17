"""A solution in two or three dimensions, integrated over all its coordinates but one."""

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import Array, squared
from sobspec._bases.frame import Frame
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot
from sobspec._plots import style
from sobspec._plots.selection import UNKNOWNS, caption, chosen, view


def draw(figure: FigureBase, record: Record) -> None:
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
