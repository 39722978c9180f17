"""The parts of an integrand that lie beyond a basis, as a distant target does in (u − g)²."""

from math import log, prod

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._bases.frame import Space
from sobspec._equations.survey import Survey

_NEGLIGIBLE = 1e-3  # of the accuracy: the share of an integral that is left beyond the last panel
_GRADING = 4.0  # the ratio between the distances of successive edges from the middle of the basis


def further_edges(
    survey: Survey, space: Space, dimensions: list[int], accuracy: float
) -> list[Array]:
    """For each axis, the edges of panels that cover the functions where its own nodes end.

    There are none if less than the `accuracy` of ∫|f| lies there. An axis that is a radius has the
    dimension of its space, and any other has 0.
    """
    volumes = [
        np.gradient(x) * np.abs(x) ** max(d - 1, 0)
        for x, d in zip(survey.axes, dimensions, strict=True)
    ]
    masses, found = survey.height.max(axis=0) * prod(np.ix_(*volumes)), []
    for axis, (frame, x) in enumerate(zip(space, survey.axes, strict=True)):
        along = np.moveaxis(masses, axis, 0).reshape(len(x), -1).sum(axis=1)
        (low, high), least = frame.points(frame.size)[[0, -1]], accuracy * along.sum()
        sides = zip((x < low, x > high), np.isinf(frame.ends), strict=True)
        if frame.family.wraps or not any(
            is_open and along[side].sum() > least for side, is_open in sides
        ):
            found.append(np.empty(0))
            continue
        first, last = np.flatnonzero(along > _NEGLIGIBLE * least)[[0, -1]]
        marks = x[[max(first - 1, 0), along.argmax(), min(last + 1, len(x) - 1)]]
        middle, half = (low + high) / 2, (high - low) / 2
        offsets = half * _GRADING ** np.arange(log(np.abs(marks - middle).max() / half, _GRADING))
        found.append(panels.cut(np.sort(marks), middle + np.append(offsets, -offsets)))
    return found
