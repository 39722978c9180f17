"""The finer twin of a run in a box: its space, its steps, and the way between boxes."""

from functools import reduce
from math import ceil, log, pi
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.companion import enlarged
from sobspec._arrays import Array, along
from sobspec._bases.frame import Frame, Space, resized
from sobspec._galerkin.transfer import transfer
from sobspec._kernels.sizes import fast_size

# The finer twin reaches further by so many e-folds of an exponential tail, in x and in the wave
# number alike; by dimension, since more is cheap on the line.
_E_FOLDS, _LEAST_MORE = (2.0, 0.85, 0.7), 4
_NEAR = 1.0  # radians between two waves, below which a difference of products loses digits
_SHARPER, _LEAST_RATIO = 3.0, 1.25  # the error in time falls by the first, and steps rise by this


def fast(least: float, is_last: bool, real: bool) -> int:
    """A size for an axis of plane waves. The last is transformed in whole vectors."""
    return fast_size(least, 4 * (1 + real) if is_last else 1)


def finer(space: Space, real: bool, tolerance: float) -> Space:
    """The same centres and carrier waves, with wider boxes and shorter waves."""
    frames, stretch = [], 1 + _E_FOLDS[len(space) - 1] / -log(tolerance)
    for axis, (frame, longer) in enumerate(zip(space, enlarged(space), strict=True), 1):
        if frame.family.plane_waves:
            least = max(
                stretch ** (1 + frame.family.has_edges) * frame.size, frame.size + _LEAST_MORE
            )
            size = fast(least, axis == len(space), real)
            wider = (size / frame.size) ** 0.5 if frame.family.has_edges else 1.0
            longer = frame._replace(size=size, scale=frame.scale * wider)
        frames.append(longer)
    return tuple(frames)


def step_ratio(order: int) -> float:
    """The twin's steps for each of the other's."""
    return max(float(_SHARPER ** (1 / order)), _LEAST_RATIO) if order else 1.0


def finer_count(count: float, order: int) -> int:
    return ceil(count * step_ratio(order) * (1 - 1e-9))


def moved(old: Space, new: Space, state: Array) -> Array:
    """The series in other frames: its projection, or on the line its interpolant."""
    overlaps = {}
    for axis, (source, target) in enumerate(zip(old, new, strict=True), -len(old)):
        if source._replace(size=0) == target._replace(size=0):
            state = resized(state, target.family, target.size, axis)
        elif len(old) > 1 and target.family.has_edges:
            overlaps[axis] = _overlap(source, target)
        elif len(old) > 1:
            state = along(transfer((source,), (target,), np.eye(source.size), 0).T, state, axis)
        elif target.family.plane_waves:
            samples = source.evaluate_evenly(state, target.points(target.size))
            state = target.analyse(samples, target.size)
        else:
            state = transfer(old, new, state, 0)
    return _projected(state, overlaps)


class _Overlap(NamedTuple):
    """A projection along one axis: a real matrix between two diagonal ones."""

    after: Array
    matrix: Array
    before: Array


def _overlap(source: Frame, target: Frame) -> _Overlap:
    """Two waves overlap by a sinc, over the stretch that both boxes cover."""
    frames = source, target
    left = max(f.center - pi * f.scale for f in frames)
    half = max(min(f.center + pi * f.scale for f in frames) - left, 0.0) / 2
    old, new = (f.carrier + f.family.indices(f.size) / f.scale for f in frames)
    # sin(a − b)/(a − b), with a sine for each wave instead of each pair but where that cancels.
    a, b = half * old, half * new
    gaps = a - b[:, None]
    near = np.flatnonzero(np.abs(gaps) < _NEAR)
    close, gaps.flat[near] = np.sinc(gaps.flat[near] / pi), 1.0
    matrix = np.array([np.cos(b), -np.sin(b)]).T @ np.array([np.sin(a), np.cos(a)])
    matrix /= gaps
    matrix.flat[near] = close
    weight = half / pi / (source.scale * target.scale) ** 0.5
    before = weight * np.exp(1j * (left + half - source.center) * old)
    return _Overlap(np.exp(-1j * (left + half - target.center) * new), matrix, before)


def _projected(state: Array, overlaps: dict[int, _Overlap]) -> Array:
    """Along those axes. All but the last take real products, and share two passes for phases."""

    def phases(side: str) -> Array:
        factors = (getattr(overlaps[k], side).reshape(-1, *[1] * (-k - 1)) for k in leading)
        return np.asarray(reduce(np.multiply, factors))

    if leading := [axis for axis in overlaps if axis < -1]:
        state = state * phases("before")
        for axis in leading:
            state = along(overlaps[axis].matrix, state, axis)
        state *= phases("after")
    if last := overlaps.get(-1):
        state = along(last.after[:, None] * last.before * last.matrix, state, -1)
    return state
