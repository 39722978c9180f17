"""A multiplier's numbers for the harmonics of a period, such that it sees no periodic image.

Within a stretch of width W, only the kernel's values up to the distance W matter. Cut off there
and continued with the period 2W, it acts on zero-padded functions as it does on all of space, so
its Fourier coefficients take the place of the symbol: Vico, Greengard and Ferrando, Journal of
Computational Physics 323 (2016). A symbol is first turned into its kernel on the grid.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from math import ceil, factorial, log, pi
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.weights.mesh import Mesh
from sobspec._equations.multipliers.formula import Formula
from sobspec._equations.multipliers.quadrature import Quadrature, Range, Unresolved

_TERMS = 22  # of the series of exp(iθ) for |θ| ≤ π/2, which then leaves rounding
_FEW = 2**16  # entries, up to which a table of all the waves at all the nodes is the cheaper


class Harmonics(NamedTuple):
    """The wave numbers j·spacing for j = −⌊count/2⌋, ..., of a true period unless `padded`."""

    spacing: float
    count: int  # type: ignore[assignment]
    padded: bool

    @property
    def indices(self) -> Array:
        return np.arange(self.count) - self.count // 2

    @property
    def numbers(self) -> Array:
        return self.spacing * self.indices


def _sums(weighted: Array, angles: Array, most: int) -> Array:
    """Σ weighted exp(−ij·angle) for |j| ≤ most, by FFTs of a Taylor series about even angles."""
    j, length = np.arange(-most, most + 1), 1 << (2 * most).bit_length()
    if len(j) * len(angles) <= _FEW:
        return np.asarray(np.exp(-1j * np.outer(j, angles)) @ weighted)
    if np.iscomplexobj(weighted):
        return _sums(weighted.real, angles, most) + 1j * _sums(weighted.imag, angles, most)
    places = np.rint(angles * (length / (2 * pi)))
    offsets, bins = (angles - places * (2 * pi / length)) * most, places.astype(int) % length
    moments = np.empty((_TERMS, length))
    for power in range(_TERMS):
        moments[power] = np.bincount(bins, weighted, length) / factorial(power)
        weighted = weighted * offsets
    spectra = np.fft.rfft(moments)[:, : most + 1]
    half = np.polynomial.polynomial.polyval(-1j * j[most:] / most, spectra, tensor=False)
    return np.concatenate([half[:0:-1].conj(), half])


def _periodised(samples: Array, count: int) -> Array:
    """The discrete transform along the first axis, from and to the indices |j| ≤ count/2."""
    if count % 2 == 0:  # the two ends are one
        samples = np.concatenate([(samples[:1] + samples[-1:]) / 2, samples[1:-1]])
    waves = np.fft.fft(np.fft.ifftshift(samples, 0), axis=0) / count
    return np.asarray(waves[np.arange(-(count // 2), count // 2 + 1)])


class _Axis:
    """The sums along one axis of harmonics, over the nodes of a kernel or of a symbol."""

    def __init__(self, harmonics: Harmonics, mesh: Mesh, parity: int, of_symbol: bool) -> None:
        self._harmonics, self._parity, self._of_symbol = harmonics, parity, of_symbol
        self._mesh, self._most, spacing = mesh, harmonics.count // 2, harmonics.spacing
        self._step = -2 * pi / (harmonics.count * spacing) if of_symbol else spacing

    def _finished(self, sums: Array) -> Array:
        """From the sums over the nodes for each |j| ≤ count/2, along the first axis."""
        sums = sums + self._parity * sums[::-1]
        if self._of_symbol:
            sums = _periodised(sums, self._harmonics.count) / self._harmonics.spacing
        return sums[self._most :] if self._parity else sums

    def direct(self, weighted: Array) -> Array:
        return self._finished(_sums(weighted, self._step * self._mesh.nodes(), self._most))

    def matrix(self) -> tuple[Array, complex]:
        """A matrix that gives the same, and a factor that is kept apart to leave it real.

        It has Filon's weights, so its panels need not resolve the waves.
        """
        half = self._mesh.waves(-self._step * np.arange(self._most + 1)) / self._mesh.weights()
        if self._parity and not self._of_symbol:  # the waves of the other sign are the conjugates
            return (2 * half.real, 1.0) if self._parity > 0 else (2 * half.imag, 1j)
        matrix = self._finished(np.concatenate([half[:0:-1].conj(), half]))
        return (np.ascontiguousarray(matrix.real) if self._of_symbol else matrix), 1.0

    def whole(self, field: Array, axis: int) -> Array:
        """The field at all the harmonics."""
        j = self._harmonics.indices
        if not self._parity:
            return field.take(j + self._most, axis)
        field = field.take(np.abs(j), axis)
        signs = np.sign(j).reshape(-1, *[1] * (field.ndim - axis - 1))
        return field if self._parity > 0 else field * signs


def _summed(rule: Quadrature, axes: Sequence[_Axis | None]) -> Array:
    if len(axes) == 1 and axes[0]:
        return axes[0].whole(axes[0].direct(rule.sums([None])), 0)
    matrices = [axis.matrix() if axis else (None, 1.0) for axis in axes]
    field = rule.sums([matrix for matrix, _ in matrices])
    if (factor := np.prod([factor for _, factor in matrices])) != 1:
        field = field * (factor if factor.imag else factor.real)
    for k, axis in enumerate(axes):
        field = axis.whole(field, k) if axis else field
    return field


@lru_cache(maxsize=2)
def _roomy_rule(kernel: Formula, ends: tuple[float, ...], frequency: float) -> Quadrature:
    return Quadrature(kernel, [Range.against(end, frequency, False) for end in ends])


def _rule(kernel: Formula, ends: Sequence[float], frequencies: Sequence[float]) -> Quadrature:
    """In the plane, where finding it costs more than using it, boxes that are alike share one."""
    if len(ends) == 2 and max(frequencies) < 2 * min(frequencies):
        roomy = tuple(4.0 ** ceil(log(end, 4)) for end in ends)
        with suppress(Unresolved):
            rule = _roomy_rule(kernel, roomy, 2.0 ** ceil(log(max(frequencies), 2)))
            if all(own[1] < ends[k] for k, own in rule.edges.items()):
                return rule.up_to(ends)
    pairs = zip(ends, frequencies, strict=True)
    return Quadrature(kernel, [Range.against(*pair, len(ends) == 1) for pair in pairs])


def of_kernel(kernel: Formula, axes: Sequence[Harmonics], supports: Sequence[float]) -> Array:
    """Its Fourier coefficients. Along a true period all its images count, so it has to end."""
    pairs = zip(axes, supports, strict=True)
    ends = [min(support, pi / axis.spacing) if axis.padded else support for axis, support in pairs]
    rule = _rule(kernel, ends, [axis.spacing * axis.count / 2 for axis in axes])
    sums = [_Axis(axis, rule.mesh(k), rule.parities[k], False) for k, axis in enumerate(axes)]
    return _summed(rule, sums)


def of_symbol(
    symbol: Formula, axes: Sequence[Harmonics | Range | Array]
) -> tuple[list[Array], Array]:
    """The wave numbers along each axis, and the field there.

    Along a `Range` those are the nodes of a quadrature, and the field includes their weights.
    """
    ranges: list[Range | Array] = []
    for axis in axes:
        if not isinstance(axis, Harmonics):
            ranges.append(axis)
        elif axis.padded:
            band = axis.spacing * axis.count / 2
            ranges.append(Range.against(band, pi / axis.spacing, len(axes) == 1))
        else:
            ranges.append(axis.numbers)
    if not any(isinstance(axis, Range) for axis in ranges):
        numbers = [np.asarray(axis) for axis in ranges]
        return numbers, at_waves(symbol, np.ix_(*numbers))
    rule = Quadrature(symbol, ranges)
    sums = [
        _Axis(axis, rule.mesh(k), parity, True)
        if isinstance(axis, Harmonics) and axis.padded
        else None
        for k, (axis, parity) in enumerate(zip(axes, rule.parities, strict=True))
    ]
    field, numbers = _summed(rule, sums), list(rule.nodes)
    for k, (axis, parity) in enumerate(zip(axes, rule.parities, strict=True)):
        if isinstance(axis, Harmonics):
            numbers[k] = axis.numbers
        elif isinstance(axis, Range) and parity and not axis.dimension:
            numbers[k] = np.concatenate([-numbers[k][::-1], numbers[k]])
            field = np.concatenate([parity * np.flip(field, k), field], k)
    return numbers, field


def at_waves(symbol: Formula, waves: Sequence[Array]) -> Array:
    """The symbol itself. The mean of a function gets its limit at 0, or else is dropped."""
    values, is_mean = symbol(*waves), sum(np.abs(k) for k in waves) == 0
    if not np.any(is_mean):
        return values
    limit = complex(symbol.at_origin or 0.0)
    return np.where(is_mean, limit if limit.imag else limit.real, values)
