"""A run as a GIF."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sobspec._files import disk
from sobspec._files.record import Record
from sobspec._plots import plane, selection, style

_FRAMES = 120


def save(record: Record, path: Path) -> Path:
    figure, numbers = style.page(), selection.chosen(record, _FRAMES)
    figure.set_dpi(100)
    canvas, title = FigureCanvasAgg(figure), figure.suptitle("", fontsize=10)
    scene = _curves if len(record.coordinates) == 1 else _maps
    images: list[Image.Image] = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for number in scene(figure, record, numbers):
            title.set_text(selection.caption(record, number))
            if not images:  # the first frame settles the layout
                for _ in range(2):
                    figure.draw_without_rendering()
                figure.set_layout_engine("none")
            pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
            image = Image.frombytes("RGBA", size, pixels)
            images.append(image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE))
    pause = 80 if record.task == "evolve" else 800  # milliseconds
    with disk.replacing(path) as draft:
        images[0].save(
            draft, "GIF", save_all=True, append_images=images[1:], duration=pause, loop=0
        )
    return path


def _curves(figure: Figure, record: Record, numbers: list[int]) -> Iterator[int]:
    (x,) = selection.view(record, numbers)
    fields = selection.sampled(record, numbers, [x])
    rows = style.panels(figure, len(fields), 1, 3.0 if len(fields) == 1 else 1.9, sharex=True)[:, 0]
    moving = []
    for axes, name, field in zip(rows, record.unknowns, fields, strict=False):
        label, values = style.shown(name, field)
        modulus = None
        if field.dtype.kind == "c":
            real = f"Re {style.plain(name)}"
            moving.append((axes.plot(x, x, color="0.6", lw=0.6, gid=real)[0], field.real))
            label, modulus = f"{label}, {real}", label
        moving.append((axes.plot(x, x, color=style.COLORS[0], lw=1.5, gid=modulus)[0], values))
        low, high = style.limits(np.stack([values, field.real]))
        margin = 0.05 * (high - low) or 1.0
        axes.set(ylabel=label, xlim=(x[0], x[-1]), ylim=(low - margin, high + margin))
        style.legend_beside(axes)
    rows[-1].set_xlabel(style.plain(record.coordinates[0]))
    for frame, number in enumerate(numbers):
        for curve, values in moving:
            curve.set_ydata(values[frame])
        yield number


def _maps(figure: Figure, record: Record, numbers: list[int]) -> Iterator[int]:
    view = selection.view(record, numbers)
    spans = np.array(
        [[style.limits(c.values) for c in plane.cuts(record, k, view)] for k in numbers]
    )
    count = spans.shape[1]
    columns = min(count, 3)
    grid = style.panels(figure, -(-count // columns), columns, {1: 4.2, 2: 2.9, 3: 2.1}[columns])
    figure.set_figwidth(5.5 if count == 1 else style.WIDTH)
    for axes in grid.flat[count:]:
        axes.remove()
    for number in numbers:
        for cell, cut in enumerate(plane.cuts(record, number, view)):
            axes = grid.flat[cell]
            for image in list(axes.images):
                image.remove()
            image = cut.draw(axes, style.limits(spans[:, cell]))
            axes.set_title(",  ".join(filter(None, (cut.label, cut.where))), fontsize=9)
            if number == numbers[0]:
                style.color_bar(image, axes)
        yield number
