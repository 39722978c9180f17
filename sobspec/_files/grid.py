"""A grid that shows the solution, wherever it has been and however it oscillates."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, length, squared
from sobspec._bases.frame import Frame, on_grid, resized, within_ends
from sobspec._equations.settings import Grid
from sobspec._files.record import Record
from sobspec._monitor.snapshot import Snapshot

# By dimension: the fewest and the most points of an axis, and the points wanted for each radian.
_POINTS = {1: (401, 8001, 6.0), 2: (101, 257, 3.0), 3: (33, 65, 2.0)}
_VALUES = 2**24  # of one unknown over all snapshots, beyond which an axis gets fewer points
_SURVEYED = 256  # snapshots
_BODY, _BUMP = 2e-2, 1e-4  # heights, relative to the peak, of what must be shown
_BLOCK = 2**16  # values evaluated at a time


class _Extent(NamedTuple):
    start: float
    end: float
    wave_number: float


def choose(
    record: Record,
    tail: float = 1e-6,
    numbers: Sequence[int] | None = None,
    pinned: Sequence[Grid] | None = None,
) -> list[Array]:
    """The points of each axis for the snapshots `numbers`, out to the relative height `tail`."""
    dimension = len(record.coordinates)
    count = len(record) if numbers is None else len(numbers)
    pinned = record.header.grid if pinned is None else pinned
    extents: list[list[_Extent]] = [[] for _ in pinned]
    for number in _spread(count) if any(None in grid for grid in pinned) else ():
        snapshot = record.snapshot(number if numbers is None else numbers[number])
        for axis, found in enumerate(extents):
            found.extend(_extent(snapshot, axis, tail))
    fewest, most, density = _POINTS[dimension]
    most = max(fewest, min(most, int((_VALUES / max(count, 1)) ** (1 / dimension))))
    space = record.snapshot(0).space if len(record) else [None] * dimension
    axes = []
    for found, grid, frame in zip(extents, pinned, space, strict=True):
        found = found or [_Extent(-1.0, 1.0, 1.0)]
        axes.append(_axis(found, _on_domain(grid, frame, found), fewest, most, density))
    return axes


def _on_domain(grid: Grid, frame: Frame | None, extents: list[_Extent]) -> Grid:
    """The grid pinned to the ends of an interval, or to the edge of a half-line if that is near."""
    low, high = frame.ends if frame else (-math.inf, math.inf)
    start, end = min(e.start for e in extents), max(e.end for e in extents)
    near = math.inf if high - low < math.inf else end - start
    if grid.start is None and start - low < near:
        grid = grid._replace(start=low) if grid.end is None or low < grid.end else grid
    if grid.end is None and high - end < near:
        grid = grid._replace(end=high) if grid.start is None or grid.start < high else grid
    return grid


def sample(snapshots: Iterable[Snapshot], axes: Sequence[Array]) -> Iterator[Array]:
    """Blocks of shape (snapshots, unknowns, *grid). Neighbours in one basis share its table."""
    points = math.prod(map(len, axes))
    batch: list[Snapshot] = []
    for snapshot in snapshots:
        size = max(points, snapshot.coefficients.size) * len(batch)
        if batch and (
            size >= _BLOCK or (snapshot.space, snapshot.real) != (batch[0].space, batch[0].real)
        ):
            yield _evaluate(batch, axes)
            batch = []
        batch.append(snapshot)
    if batch:
        yield _evaluate(batch, axes)


def _evaluate(batch: list[Snapshot], axes: Sequence[Array]) -> Array:
    space, coefficients = batch[0].space, np.stack([s.coefficients for s in batch])
    with np.errstate(all="ignore"):
        if len(space) == 1:
            frame, coefficients = _trimmed(space[0], coefficients, 1e-18)
            space = (frame,)
        values = within_ends(space, np.ix_(*axes), on_grid(space, coefficients, axes))
    if batch[0].background:
        values = values + np.array([s.background(axes[0]) for s in batch if s.background])
    return values.real if batch[0].real else values


def _spread(count: int) -> Iterable[int]:
    """Numbers of snapshots, at steps that no period of the solution can keep pace with."""
    if count <= _SURVEYED:
        return range(count)
    golden = np.arange(_SURVEYED) * (5**0.5 - 1) / 2 % 1
    return sorted({*range(8), *(golden * count).astype(int).tolist(), count - 1})


def _trimmed(frame: Frame, coefficients: Array, level: float) -> tuple[Frame, Array]:
    """A large series without its negligible end, at one of a few sizes."""
    if frame.size <= 256:
        return frame, coefficients
    sizes = np.abs(coefficients).reshape(-1, frame.size)
    needed = ~(sizes <= level * sizes.max(axis=1, keepdims=True)).all(axis=0)
    degree = int(frame.family.degrees(frame.size)[needed].max(initial=0))
    size = min(frame.size, 2 ** (degree + 2).bit_length())
    return frame._replace(size=size), resized(coefficients, frame.family, size)


def _extent(snapshot: Snapshot, axis: int, tail: float) -> list[_Extent]:
    """Where along one axis the snapshot lies, judged by its L² norm across the others."""
    frame, peak = snapshot.space[axis], np.abs(snapshot.coefficients).max()
    if not 1e-300 < peak < np.inf:
        return []
    # Each unknown counts alike, unless it is mere rounding beside the others.
    rows = np.moveaxis(snapshot.coefficients / peak, axis + 1, -1)
    rows = np.concatenate([u.reshape(-1, frame.size) / max(length(u), 1e-6) for u in rows])
    frame, rows = _trimmed(frame, rows, 1e-9)
    ample = frame.size >= 1024 or len(frame.points(frame.size)) >= max(64, 2 * frame.size)
    q = frame.size if ample else max(64, 2 ** int(frame.size).bit_length())
    x, height = frame.points(q), np.sqrt(squared(frame.synthesise(rows, q)).sum(axis=0))
    height /= height.max()
    noise = min(3 * snapshot.error, _BODY) if snapshot.error >= 0 else _BODY

    # A low bump counts if a valley parts it from the rest. The ripples of a tail do not.
    padded = np.concatenate([[0, 0], height, [0, 0]])
    hull = np.maximum.reduce([padded[k : k + len(x)] for k in range(5)])
    top = int(height.argmax())
    valley = np.concatenate(
        [np.minimum.accumulate(hull[top::-1])[:0:-1], np.minimum.accumulate(hull[top:])]
    )
    body = (height >= _BODY) | (height > np.maximum(30 * valley, max(_BUMP, noise)))
    start, end = _span(x, body)
    far_start, far_end = _span(x, body | (height >= max(tail, noise)))
    reach = (end - start) * math.log10(_BODY / tail) / 6  # slow tails are cut short

    derivative = frame.family.derivative(frame.size)
    curvature = length(derivative.apply(derivative.apply(rows))) / length(rows)
    phase = max(abs(frame.carrier + frame.chirp * (z - frame.center)) for z in (start, end))
    start, end = max(far_start, start - reach), min(far_end, end + reach)
    return [_Extent(start, end, max(curvature**0.5 / frame.scale + phase, 1 / (end - start)))]


def _span(x: Array, chosen: Array) -> tuple[float, float]:
    first, last = np.flatnonzero(chosen)[[0, -1]]
    return float(x[max(first - 1, 0)]), float(x[min(last + 1, len(x) - 1)])


def _axis(extents: list[_Extent], pinned: Grid, fewest: int, most: int, density: float) -> Array:
    start, end = min(e.start for e in extents), max(e.end for e in extents)
    width = end - start
    unit = 10.0 ** math.floor(math.log10(width / 5)) / 2
    start, end = math.floor(start / unit) * unit, math.ceil(end / unit) * unit
    if pinned.start is not None:
        start, end = pinned.start, end if end > pinned.start else pinned.start + width
    if pinned.end is not None:
        start, end = start if start < pinned.end else pinned.end - width, pinned.end
    radians = (end - start) * max(e.wave_number for e in extents)
    if radians > most and pinned == Grid():
        # Even spacing would miss the narrowest snapshots: crowd the points where those lie.
        edges = np.unique([start, end, *(x for e in extents for x in e[:2])])
        middles = (edges[1:] + edges[:-1]) / 2
        local = np.full(len(middles), fewest / (density * (end - start)))
        for e in extents:
            np.maximum(local, e.wave_number * ((e.start < middles) & (middles < e.end)), out=local)
        total = np.concatenate([[0], np.cumsum(local * np.diff(edges))])
        if total[-1] < radians / 2:
            count = min(most, int(density * total[-1]) + 2)
            return np.asarray(np.interp(np.linspace(0, total[-1], count), total, edges))
    doublings = max(0, math.ceil(math.log2(density * radians / (fewest - 1))))
    return np.linspace(start, end, pinned.points or min(most, (fewest - 1) * 2**doublings + 1))
