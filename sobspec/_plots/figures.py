"""Which figures a run has, by name."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure, FigureBase

from sobspec._errors import InputError
from sobspec._files.record import Record
from sobspec._plots import branch, errors, line, marginals, norms, plane, resolution, style

Drawing: TypeAlias = Callable[[FigureBase, Record], None]


def kinds(record: Record) -> dict[str, Drawing]:
    """In order of interest."""
    if not len(record):
        return {}
    flat, moving = len(record.coordinates) == 1, record.task == "evolve" and len(record) > 1
    found: dict[str, Drawing] = {}
    if record.task == "follow":
        found["branch"] = branch.diagram
    if record.task == "eigen":
        found["eigenfunctions"] = line.eigenfunctions if flat else plane.snapshots
    else:
        found["snapshots"] = line.snapshots if flat else plane.snapshots
    values = record.report.eigenvalues
    if values is not None and values.size and not record.is_ground_state:
        found["eigenvalues"] = branch.spectra if record.task == "follow" else line.eigenvalues
    if flat and moving:
        found["spacetime"] = line.spacetime
    if moving:
        found["norms"] = norms.draw
    if moving and record.report.bound:
        found["error"] = errors.draw
    if not flat:
        found["marginals"] = marginals.draw
    found["spectrum"] = resolution.spectrum
    if moving:
        found["basis"] = resolution.basis
    return found


def figure(record: Record, kind: str | None) -> Figure:
    """The figure of one kind, or with None the solution and its norms on one page."""
    drawings, page = kinds(record), style.page()
    if not drawings:
        raise InputError("the run found no solution to plot.")
    if kind is not None:
        if not isinstance(kind, str) or kind not in drawings:
            remedy = f"Choose from {', '.join(drawings)}."
            raise InputError(f"this run has no plot called {kind!r}.", remedy)
        drawings[kind](page, record)
        return page
    chosen = [draw for name, draw in drawings.items() if name not in ("error", "spectrum", "basis")]
    layout = page.add_gridspec(len(chosen), 1)
    parts = [page.add_subfigure(layout[row]) for row in range(len(chosen))]
    for draw, part in zip(chosen, parts, strict=True):
        draw(part, record)
    heights = [vars(part)["inches"] for part in parts]
    layout.set_height_ratios(heights)
    page.set_figheight(sum(heights))
    return page


def save(record: Record, stem: Path, extension: str = "png") -> list[Path]:
    """Every figure, each in a file named after `stem` and its kind."""
    return [
        style.save(figure(record, kind), stem.with_name(f"{stem.name}_{kind}.{extension}"))
        for kind in kinds(record)
    ]
