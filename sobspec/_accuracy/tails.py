"""How large a series is in the max norm, and how much of it a basis is missing."""

from functools import lru_cache
from math import ceil, hypot, prod
from typing import Any

import numpy as np

from sobspec._arrays import Array, at, length, squared
from sobspec._bases.family import Family
from sobspec._bases.frame import Frame, Space, resized
from sobspec._bases.laguerre import LAGUERRE

_LARGEST_SYNTHESIS = 8192  # without an FFT, a longer series is gauged by its coefficients
_SMALL = 256


def ladder(size: float) -> int:
    """The next size with at most three significant bits: few enough for their tables to be kept."""
    unit = 1 << max(int(size).bit_length() - 3, 2)
    return unit * ceil(size / unit)


def _block(size: int) -> int:
    """How many of the last functions count as the tail."""
    return min(max(4, size // 8), (size + 1) // 2)


def _outer(frame: Frame, axis: int, blocks: int = 1) -> list[Any]:
    """The subscripts of the coefficients in the last so many blocks."""
    return _subscripts(frame.family, frame.size, axis, blocks)


@lru_cache(maxsize=256)
def _subscripts(family: Family, size: int, axis: int, blocks: int) -> list[Any]:
    kept = family.window(max(size - blocks * _block(size), 0), size)
    sides = [slice(kept.stop, None)] + [slice(kept.start)] * bool(kept.start)
    return [at(side, axis) for side in sides]


def tails(space: Space, state: Array) -> list[float]:
    """For each axis, the L² norm of the tail, relative to the whole."""
    size = length(state) or 1.0
    return [
        hypot(*[length(state[part]) for part in _outer(frame, axis)]) / size
        for axis, frame in enumerate(space, -len(space))
    ]


def least_resolved(space: Space, states: Array) -> Array:
    """Of a batch of states, the one with the largest tail."""
    energy = squared(states * (1 / (length(states) or 1.0)))
    outer = sum(
        energy[part].reshape(len(states), -1).sum(axis=1)
        for axis, frame in enumerate(space, -len(space))
        for part in _outer(frame, axis)
    )
    return np.asarray(states[(outer / (energy.reshape(len(states), -1).sum(1) + 1e-300)).argmax()])


def remainder(space: Space, state: Array, most: float = 6.0) -> Array:
    """A stand-in for the part beyond the basis: the tail, scaled by how fast it falls off."""
    result = np.zeros(state.shape, state.dtype)
    for axis, frame in enumerate(space, -len(space)):
        last, both = (hypot(*[length(state[p]) for p in _outer(frame, axis, k)]) for k in (1, 2))
        if last:
            ratio = max((both / last) ** 2 - 1, 1.0) ** -0.5 if both < 1e8 * last else 0.0
            factor = min(max(2 * ratio / (1.01 - ratio), 0.15), most)
            for part in _outer(frame, axis):
                result[part] += factor * state[part]
    return result


def _significant(frame: Frame, states: Array, axis: int) -> int:
    """The size that holds all but a thousandth of each state."""
    energy = np.moveaxis(np.abs(states), axis, -1).reshape(len(states), -1, frame.size).max(axis=1)
    large = (energy > 1e-3 / frame.size * energy.max(axis=1, keepdims=True)).any(axis=0)
    return int(frame.family.degrees(frame.size)[large].max(initial=0)) + 1


def heights(space: Space, *states: Array) -> list[float]:
    """The largest modulus of each series, over the unknowns and the families' own points."""
    if len(states) > 1 and max(frame.size for frame in space) > _SMALL:
        return [heights(space, state)[0] for state in states]
    values = np.array(states)
    for axis, frame in enumerate(space, -len(space)):
        size = frame.size
        if size > _SMALL:
            size = min(ladder(_significant(frame, values, axis)), size)
            values = resized(values, frame.family, size, axis)
        if size > _LARGEST_SYNTHESIS and frame.family is not LAGUERRE:
            return [length(states[0]) / prod(f.scale for f in space) ** 0.5]
        q = 2 * size if size <= 2 * _SMALL and len(space) == 1 else size
        values = frame.family.synthesise(values.swapaxes(axis, -1), q).swapaxes(axis, -1)
    top = np.abs(values).reshape(len(states), -1).max(axis=1)
    return list(map(float, top / prod(frame.scale for frame in space) ** 0.5))


def angle(before: Array, after: Array) -> float:
    """The sine of the angle between two states: how much the shape has changed."""
    if not (length(before) and length(after)):
        return 1.0
    overlap = abs(np.vdot(before / length(before), after / length(after)))
    return float(np.sqrt(max(1 - overlap * overlap, 0.0)))
