"""The Galerkin matrix of a multiplier."""

from functools import reduce
from math import inf
from operator import add

import numpy as np

from sobspec._arrays import Array, along
from sobspec._bases.frame import Frame, Space
from sobspec._bases.integration.skeleton import skeleton
from sobspec._bases.matrices.band import Band, Matrix, dense
from sobspec._bases.waves import Waves
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._errors import InputError
from sobspec._galerkin.convolution.spectrum import Sandwich, real_parts, spectrum


def waves_of(frame: Frame, operator: FourierMultiplier, within: float = inf) -> Waves:
    waves = frame.family.waves(frame.size, within)
    if waves is None and frame.family.broken:  # which the equation itself would have prevented
        raise InputError(
            f"{operator.name} cannot be measured between edges, or on a line that is broken into "
            "pieces where a coefficient jumps or kinks.",
            "Remove this integral. On the line, smooth the coefficient or give `basis: hermite`.",
            "integrals",
        )
    if waves is None:
        raise InputError(
            f"{frame.family.name} functions cannot carry {operator.name}.",
            "Leave basis.family out.",
            "basis.family",
        )
    return waves


def on_line(operator: FourierMultiplier, frame: Frame) -> Matrix:
    """In one dimension: in closed form if the family knows one, and else from its waves."""
    family, n = frame.family, frame.size
    if (power := operator.power) and not (frame.carrier or frame.chirp):
        factors = [(odd, c if c.imag else c.real) for odd, c in enumerate(power[1:]) if c]
        known = [(family.power(power.exponent, bool(odd), n), c) for odd, c in factors]
        parts = [m * (c * frame.scale**-power.exponent) for m, c in known if m is not None]
        if parts:
            total: Matrix = reduce(add, parts)
            return total
    waves = waves_of(frame, operator)
    (xi,), field = spectrum(operator, (frame,), [waves])
    if waves.is_periodic:
        return Band.diagonal(field)
    if waves.is_real:
        return waves.matrix(xi, field.real if operator.is_real else field)
    matrix = dense(waves.matrix(xi, field))
    return np.ascontiguousarray(matrix.real) if frame.real and operator.is_real else matrix


def in_space(operator: FourierMultiplier, space: Space) -> list[Sandwich]:
    """In more dimensions, as a sum of maps between coefficients."""
    waves = [waves_of(frame, operator) for frame in space]
    numbers, field = spectrum(operator, space, waves)
    inner = [own.spectra(xi) for own, xi in zip(waves, numbers, strict=True)]
    weights = [own.weights(xi) for own, xi in zip(waves, numbers, strict=True)]
    whole = Sandwich([m.conj().T * w for m, w in zip(inner, weights, strict=True)], field, inner)
    paired = [k for k, frame in enumerate(space) if frame.real and not waves[k].is_real]
    shortened = [k for k, own in enumerate(waves) if not (own.is_periodic or own.is_real)]
    kept = {k: skeleton(inner[k], np.ones(len(inner[k]))) for k in shortened}
    return [_shortened(part, kept) for part in real_parts(whole, paired)]


def _shortened(part: Sandwich, kept: dict[int, tuple[Array, Array] | None]) -> Sandwich:
    """The same map through about two waves for each function."""
    outer, field, inner = list(part.outer), part.field, list(part.inner)
    for axis, found in kept.items():
        if found:
            rows, mixing = found
            field = along(mixing, field, axis - field.ndim)
            outer[axis], inner[axis] = outer[axis][:, rows], inner[axis][rows]
    return Sandwich(outer, field, inner)
