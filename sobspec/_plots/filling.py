"""Rows between the saved times, so that a picture over x and t has no steps."""

import numpy as np

from sobspec._arrays import Array

_ROWS = 600  # a little over the height of the picture in pixels
_EDGE = 0.1  # of the peak: a solution this high at an edge is followed by its slope, as a front is


def fill(x: Array, t: Array, values: Array) -> tuple[Array, Array]:
    """Finer times, and the real `values` of shape (len(t), len(x)) interpolated to them.

    The interpolant is a monotone cubic in t, which adds no extreme. But a pulse that moves further
    than its width between snapshots would fade out and in again. So if following the centroid
    halves the differences between snapshots, they are blended along its path instead.
    """
    from scipy.interpolate import PchipInterpolator

    fine = np.union1d(t, np.linspace(t[0], t[-1], _ROWS))
    scale = np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    values = np.nan_to_num(values / scale, posinf=1, neginf=-1)
    has_limits = np.abs(values[:, [0, -1]]).max() > _EDGE
    weights = (np.gradient(values, x, axis=1) if has_limits else values) ** 2
    weights = (weights / (weights.max() or 1.0) + 1e-300) * np.gradient(x) / np.ptp(x)
    centroid = weights @ x / weights.sum(axis=1)
    with np.errstate(all="ignore"):
        followed = _shifted(x, values[:-1], np.diff(centroid))
        if _distance(followed, values[1:]) >= _distance(values[:-1], values[1:]) / 2:
            return fine, scale * PchipInterpolator(t, values)(fine)
        path = PchipInterpolator(t, centroid)(fine)
        before = np.searchsorted(t, fine, "right").clip(1, len(t) - 1) - 1
        part = ((fine - t[before]) / np.diff(t)[before])[:, None]
        earlier, later = (_shifted(x, values[k], path - centroid[k]) for k in (before, before + 1))
    return fine, scale * ((1 - part) * earlier + part * later)


def _shifted(x: Array, rows: Array, distances: Array) -> Array:
    return np.array([np.interp(x - d, x, row) for row, d in zip(rows, distances, strict=True)])


def _distance(first: Array, second: Array) -> float:
    return float(np.abs(first - second).sum())
