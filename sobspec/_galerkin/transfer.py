"""Carrying series from one space to another."""

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Space, resized
from sobspec._bases.pieces.chain import approximated
from sobspec._bases.tables import ladder
from sobspec._galerkin.system import System

_BEYOND = 16  # further coefficients that a projection in a Sobolev norm draws on
_DENSITY = 1.5  # nodes for each function, of the target or of the mean of both, lest modes alias


def fitted(space: Space, states: Array) -> Array:
    """Series in the same frames, cut off or padded with zeros to the sizes of the space."""
    for axis, frame in enumerate(space, -len(space)):
        if frame.size != states.shape[axis]:
            states = resized(states, frame.family, frame.size, axis)
    return states


def transfer(old: Space, new: Space, states: Array, beyond: int = _BEYOND) -> Array:
    """The coefficients of series in the new frames, continued somewhat beyond their sizes."""
    for axis, (source, target) in enumerate(zip(old, new, strict=True), -len(old)):
        own = target.size
        target = target._replace(size=target.family.padded(target.size, beyond))
        if source._replace(size=0) == target._replace(size=0):
            states = resized(states, target.family, target.size, axis)
            continue
        q = ladder(_DENSITY * max(target.size, (source.size + target.size) / 2))
        samples = source.evaluate(states.swapaxes(axis, -1), target.points(q))
        if target.family.broken:  # which is tested in L², and so draws on nothing beyond
            series = resized(
                approximated(target._replace(size=own), samples, q), target.family, target.size
            )
        else:
            series = target.analyse(samples, q)
        states = series.swapaxes(axis, -1)
    return states


def carried(old: System, new: System, state: Array) -> Array:
    """The orthogonal projection in the run's norm, which cannot raise that norm."""
    moved = new.project(transfer(old.space, new.space, state))
    # The quadrature is exact only to rounding, and the proof of decay allows no rise at all.
    excess = new.product.length(moved) / (old.product.length(state) or 1.0)
    return np.asarray(moved / max(excess, 1.0))
