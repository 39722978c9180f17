"""What a picture shows of a run: which snapshots, at which points, and under what captions."""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.settings import Grid
from sobspec._files import grid
from sobspec._files.record import Record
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
    return f"{eigenvalue_name(record)}$_{{{number}}}$ = {value}"


def eigenvalue_name(record: Record) -> str:
    """As in the equation. The rates of an equation in time have none."""
    section = record.header.config.get("eigen")
    name = section.get("value") if isinstance(section, dict) else None
    return style.plain(name, 12) if name else "λ"
