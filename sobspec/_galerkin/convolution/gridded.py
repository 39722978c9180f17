"""A multiplier from values on a quadrature grid to values on it.

No series stands for the result, which may fall off slowly or grow: it is summed from the waves at
each point. So it is right wherever the solution is, however long its tails.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil

import numpy as np

from sobspec._arrays import Array, Function, product
from sobspec._bases.frame import Frame, Space
from sobspec._bases.matrices.band import dense
from sobspec._bases.waves import Waves
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._galerkin.convolution.matrices import waves_of
from sobspec._galerkin.convolution.meshed import by_fft
from sobspec._galerkin.convolution.spectrum import Sandwich, Spectrum, real_parts, spectrum
from sobspec._galerkin.grid import Grid
from sobspec._galerkin.operator import kronecker

_OPERAND = 1.5  # times the size of a series: the functions for a product, as in Orszag's rule
_KEPT = 4  # spectra: those of a solution and its companion, each on two grids


@lru_cache(maxsize=_KEPT)
def _spectrum(
    operator: FourierMultiplier, space: Space, within: tuple[float, ...]
) -> tuple[list[Waves], Spectrum]:
    waves = [waves_of(frame, operator, half) for frame, half in zip(space, within, strict=True)]
    return waves, spectrum(operator, space, waves)


def on_grid(operator: FourierMultiplier, grid: Grid, orders: Sequence[int]) -> Function:
    """The map to the result's derivative of these orders along the axes, for any leading axes."""
    if all(line.nodes and line.frame.family.plane_waves for line in grid.axes):
        return by_fft(operator, tuple(a.frame._replace(size=a.nodes) for a in grid.axes), orders)
    space = tuple(
        line.frame._replace(
            size=min(line.nodes or len(line.points), ceil(_OPERAND * line.frame.size))
        )
        for line in grid.axes
    )
    return on_points(operator, space, [(line.points, line.weights) for line in grid.axes], orders)


def on_points(
    operator: FourierMultiplier,
    space: Space,
    rules: Sequence[tuple[Array, Array]],
    orders: Sequence[int],
) -> Function:
    """Likewise for points and weights along each axis, which integrate the space's functions."""
    places = [(x - f.center) / f.scale for (x, _), f in zip(rules, space, strict=True)]
    centered = tuple(frame._replace(center=0.0) for frame in space)
    within = tuple(float(np.float32(np.abs(y).max())) for y in places)  # without its rounding
    waves, (numbers, field) = _spectrum(operator, centered, within)
    whole = Sandwich([], field, [])
    for frame, own, xi, y, (_, weights), order in zip(
        space, waves, numbers, places, rules, orders, strict=True
    ):
        spectra, values = own.spectra(xi), own.values(xi, y, order)
        values = _derivatives(frame, y, order) @ spectra.conj().T if values is None else values
        analysis = frame.family.values(y, frame.size).conj().T * (weights / frame.scale)
        whole.inner.append(product(spectra, analysis))
        whole.outer.append(values * (own.weights(xi) / frame.scale**order))
    parts = real_parts(whole, [k for k, f in enumerate(space) if f.real and not waves[k].is_real])
    if len(space) == 1 and len(places[0]) < sum(own.size for _, own, _ in parts):
        matrix = sum((last * own) @ first for (last,), own, (first,) in parts)
        parts = [Sandwich([], np.ones(()), [np.asarray(matrix)])]

    def apply(values: Array) -> Array:
        images = [
            kronecker(tuple(last), own * kronecker(tuple(first), values))
            for last, own, first in parts
        ]
        total = sum(images[1:], images[0])
        return total.real if operator.is_real and values.dtype.kind != "c" else total

    return apply


def _derivatives(frame: Frame, y: Array, order: int) -> Array:
    """A derivative of the family's functions at y."""
    family, padded = frame.family, frame.family.padded(frame.size, order)
    slopes = dense(family.monomial(0, order, padded))[:, family.window(frame.size, padded)]
    return np.asarray(family.values(y, padded) @ slopes)
