"""What the figures share. Nothing here touches pyplot, the backend or rcParams."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine

from sobspec._arrays import Array
from sobspec._files import disk, text

WIDTH = 7.0  # inches: the text width of a two-column page
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's
_HEAT = LinearSegmentedColormap.from_list(  # from white, so that nothing prints as nothing
    "heat", ["white", *colormaps["magma_r"](np.linspace(0.06, 1, 16))]
)


class Page(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def page() -> Page:
    return Page(figsize=(WIDTH, 3.2), layout=ConstrainedLayoutEngine(w_pad=0.07))


def panels(figure: FigureBase, rows: int, columns: int, height: float, **shared: Any) -> Any:
    """A (rows, columns) array of axes, on a figure made tall enough for rows of that height."""
    inches = 0.45 + rows * height
    if isinstance(figure, Figure):
        figure.set_figheight(inches)
    grid = figure.subplots(rows, columns, squeeze=False, **shared)
    vars(figure)["inches"] = inches  # for a page made of several
    for axes in grid.flat:
        axes.tick_params(which="both", labelsize=9)
    return grid


def plain(words: object, most: int = 60) -> str:
    """Users' text as a label that Matplotlib will not read as mathematics."""
    return text.one_line(words, most).replace("$", r"\$")


def legend(axes: Any, **placement: Any) -> None:
    """Lines labelled with `gid`: Matplotlib drops labels that start with an underscore."""
    lines = [line for line in axes.get_lines() if line.get_gid()]
    labels = [line.get_gid() for line in lines]
    for line, label in zip(lines, labels, strict=True):
        line.set(gid=None, label=label)
    if lines:
        axes.legend(lines, labels, fontsize=8, frameon=False, **placement)


def legend_beside(axes: Any) -> None:
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))


def evenly(count: int, most: int) -> list[int]:
    """At most `most` numbers below `count`, evenly spread and ending with the last."""
    return sorted({round(k) for k in np.linspace(count - 1, 0, min(count, most))})


def shades(count: int) -> Sequence[Any]:
    """Colours in order of time, ending dark."""
    return list(colormaps["viridis"](np.linspace(0.0, 0.88, count)[::-1]))


def shown(name: str, values: Array) -> tuple[str, Array]:
    """The label and the real values that stand for an unknown: its modulus if it is complex."""
    if values.dtype.kind == "c":
        return f"|{plain(name)}|", np.abs(values)
    return plain(name), values


def limits(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return float(finite.min(initial=0)), float(finite.max(initial=0))


def heat_map(axes: Any, x: Array, y: Array, values: Array, span: tuple[float, float]) -> Any:
    """Values of shape (len(x), len(y)), in colours that diverge from 0 if `span` has both signs."""
    low, high = span
    top = max(-low, high) or 1.0
    signed = low < -0.02 * top
    edges = [np.concatenate([z[:1], (z[1:] + z[:-1]) / 2, z[-1:]]) for z in (x, y)]
    colors = "RdBu_r" if signed else _HEAT
    return axes.pcolorfast(*edges, values.T, cmap=colors, vmin=-top * signed, vmax=top)


def color_bar(image: Any, axes: Any, label: str = "") -> None:
    width = 0.02 if axes.get_box_aspect() is None else 0.05
    beside = axes.inset_axes([1 + 0.8 * width, 0, width, 1])
    bar = axes.figure.colorbar(image, cax=beside, label=label)
    bar.ax.tick_params(labelsize=8)
    bar.ax.yaxis.get_offset_text().set(fontsize=8, horizontalalignment="left")
    bar.formatter.set_powerlimits((-3, 4))


def save(figure: Figure, path: Path) -> Path:
    with disk.replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(draft, format=path.suffix[1:], dpi=200)
    return path
