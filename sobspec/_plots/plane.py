"""Heat maps of a solution in the plane, and of slices through one in space."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import FigureBase

from sobspec._arrays import Array
from sobspec._files.record import Record
from sobspec._plots import selection, style


class Cut(NamedTuple):
    """One unknown of one snapshot, on a plane."""

    label: str
    where: str  # the other coordinate, in three dimensions
    names: tuple[str, str]
    points: tuple[Array, Array]
    values: Array

    def draw(self, axes: Any, span: tuple[float, float]) -> Any:
        axes.set(xlabel=self.names[0], ylabel=self.names[1])
        axes.xaxis.labelpad = axes.yaxis.labelpad = 1
        ratio = float(np.ptp(self.points[1]) / np.ptp(self.points[0]))
        axes.set_box_aspect(ratio if 0.6 < ratio < 1.4 else 1)  # to scale, where that fits
        return style.heat_map(axes, *self.points, self.values, span)


def cuts(record: Record, number: int, view: Sequence[Array]) -> Iterator[Cut]:
    """For each unknown, the plane; in space, the three planes through its largest value."""
    fine = [np.interp(np.linspace(0, len(x) - 1, 257), np.arange(len(x)), x) for x in view]
    names = [style.plain(name) for name in record.coordinates]
    whole = selection.sampled(record, [number], fine if len(view) == 2 else view)[:, 0]
    for which, (unknown, field) in enumerate(zip(record.unknowns, whole, strict=False)):
        if len(view) == 2:
            label, values = style.shown(unknown, field)
            yield Cut(label, "", (names[0], names[1]), (fine[0], fine[1]), values)
            continue
        peak = np.unravel_index(np.abs(field).argmax(), field.shape)
        for a, b in combinations(range(3), 2):
            c = 3 - a - b
            at = float(view[c][int(peak[c])])
            axes = [np.array([at]) if k == c else x for k, x in enumerate(fine)]
            label, values = style.shown(
                unknown, selection.sampled(record, [number], axes)[which, 0]
            )
            where = f"{names[c]} = {round(at, 12) + 0.0:.3g}"
            yield Cut(label, where, (names[a], names[b]), (fine[a], fine[b]), values.squeeze(c))


def snapshots(figure: FigureBase, record: Record) -> None:
    flat, single = len(record.coordinates) == 2, len(record.unknowns) == 1
    numbers = selection.chosen(record, 6 if flat and single else 3)
    view = selection.view(record, numbers)
    table = [[(k, cut) for cut in cuts(record, k, view)] for k in numbers]
    cells = [cell for row in (zip(*table, strict=True) if flat else table) for cell in row]
    columns = 3 if not flat else 2 if len(numbers) == 4 else min(3, len(numbers))
    height = {1: 3.4, 2: 2.6, 3: 1.8}[columns]
    grid = style.panels(figure, -(-len(cells) // columns), columns, height).ravel()
    for axes, (number, cut) in zip(grid, cells, strict=False):
        style.color_bar(cut.draw(axes, style.limits(cut.values)), axes)
        title = (cut.label, selection.caption(record, number), cut.where)
        axes.set_title(",  ".join(filter(None, title)), fontsize=9)
        if flat and not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    for axes in grid[len(cells) :]:
        axes.remove()
