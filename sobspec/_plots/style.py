"""What the figures share. Nothing here touches pyplot, or leaves rcParams changed."""

import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine

from sobspec._arrays import Array
from sobspec._files import disk, text

WIDTH = 7.0  # inches: the text width of a two-column page
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's
_LINE, _HANDLE = 100, 9  # characters of a legend across the page, and beside each label
_HEAT = LinearSegmentedColormap.from_list(  # from white, so that nothing prints as nothing
    "heat", ["white", *colormaps["magma_r"](np.linspace(0.06, 1, 16))]
)


class Page(Figure):
    """A figure that shows in a notebook without pyplot, and is saved with TrueType fonts."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # Matplotlib's default is Type 3, which many publishers refuse. A PdfPages embeds its fonts
        # only when it is closed, by the settings of that moment, so it is left to those.
        shared = hasattr(fname, "savefig")
        with rc_context(None if shared else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)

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


def number(value: complex, digits: int = 6) -> str:
    """With minus signs, as the axes have."""
    return text.number(value, digits).replace("-", "−")


def norm_name(name: str) -> str:
    """L2 and H1 as L² and H¹."""
    found = re.fullmatch("([LH])([0-9]+)", name)
    return f"${found[1]}^{{{found[2]}}}$" if found else plain(name, 30)


def _labelled(lines: Iterable[Any]) -> dict[str, Any]:
    """Lines are labelled with `gid`: Matplotlib drops labels that start with an underscore."""
    found: dict[str, Any] = {}
    for line in lines:
        if label := line.get_gid():
            found.setdefault(label, line)
            line.set(gid=None, label=label)
    return found


def _legend(owner: Any, entries: Mapping[str, Any], **placement: Any) -> None:
    """Always outside the axes, where it can hide no curve."""
    if entries:
        owner.legend(list(entries.values()), list(entries), fontsize=8, frameon=False, **placement)


def legend_beside(axes: Any) -> None:
    _legend(axes, _labelled(axes.lines), loc="upper left", bbox_to_anchor=(1, 1))


def legend_above(axes: Any, share: float = 1.0) -> None:
    """For axes that take this share of the page's width."""
    entries = _labelled(axes.lines)
    columns = _columns(entries, share)
    _legend(axes, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0)


def legend_below(figure: Any) -> None:
    """One for all the panels."""
    entries = _labelled(line for axes in figure.axes for line in axes.lines)
    _legend(figure, entries, loc="outside lower center", ncols=_columns(entries, 1.0))


def _columns(labels: Iterable[str], share: float) -> int:
    """The most in which the labels fit."""
    widths = [_HANDLE + len(re.sub(r"\\[a-z]+|[${^}]", "", label)) for label in labels]
    for count in range(len(widths), 1, -1):
        if sum(max(part) for part in np.array_split(widths, count)) <= share * _LINE:
            return count
    return 1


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
