"""What a Fourier multiplier is like, whichever way it was given."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import compress
from math import ceil, hypot, inf, log2, pi
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, along
from sobspec._equations.features.lengths import Lengths
from sobspec._equations.multipliers import harmonics
from sobspec._equations.multipliers.completeness import require_complete
from sobspec._equations.multipliers.formula import Formula
from sobspec._equations.multipliers.harmonics import Harmonics
from sobspec._equations.multipliers.quadrature import Range, Unresolved
from sobspec._equations.multipliers.transform import Transform
from sobspec._errors import InputError
from sobspec._expressions.operators import Multiplier, Space
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.tree import names, walk
from sobspec._limits import DERIVATIVE_ORDER

_MARGIN = 0.1  # by which an exponent has to clear its critical value: a logarithm adds 0.07
_EDGE = 11  # widths of the erfc by which a kernel is faded out, over which it falls to rounding
_ON_RADIUS = 1  # a kernel's highest power there: it loses 1e-9, and each further one 30 times more
_CORE = 1e-3  # of its reach: the first panel of a power, whose far values must not blur the near
# For a sketch of a kernel's symbol: the share of its integral that may be left out, the most
# lengths at which it is cut off, and by dimension the harmonics.
_SKETCHED, _SKETCH_REACH, _SKETCH_SIZES = 1e-4, 30, (2049, 65, 25)
_ENVELOPE_REACH, _ENVELOPE_SIZE = 4, 2048  # for a symbol's kernel: in its lengths, and in points


class Power(NamedTuple):
    """The symbol (even − i·odd·sign k) |k|^exponent on the line."""

    exponent: float
    even: complex
    odd: complex


class FourierMultiplier:
    """A multiplier with its formulas, of which it has at least one. Making it refuses a bad one."""

    def __init__(self, given: Multiplier) -> None:
        self.name, self.space = given.shown(), given.space
        self.dimension = given.space.dimension
        self.symbol = given.symbol and Formula.of(
            given.symbol, given.space.wave_numbers, f"the symbol of {self.name}"
        )
        self.kernel = given.kernel and Formula.of(
            given.kernel, given.space.coordinates, f"the kernel of {self.name}"
        )
        self._formula = self.kernel or self.symbol or NotImplemented
        self._transforms: dict[float, Formula] = {}
        self._in_space = given.in_space
        parts = walk(given.symbol) if given.symbol else ()
        tables = (part for part in parts if isinstance(part.value, Interpolant))
        self._is_rough_on_spheres = any(len(names(table)) > 1 for table in tables)
        if self.kernel:
            require_complete(given, self.kernel)
        self._require_powers()

    def _require_powers(self) -> None:
        formula, d = self._formula, self.dimension
        if place := formula.infinite_ray:
            raise InputError(
                f"{formula.title} is infinite all along the line from 0 through ({place}).",
                "Soften that, as v/(v^2 + a^2) does for 1/v.",
                "equation",
            )
        if formula.far > DERIVATIVE_ORDER:
            raise InputError(
                f"{formula.title} grows too fast for its integral to exist.",
                f"It may grow like a power of up to {DERIVATIVE_ORDER}.",
                "equation",
            )
        if self.kernel and any(self.space.radii) and formula.far > _ON_RADIUS + _MARGIN:
            raise InputError(
                f"{formula.title} grows like r^{formula.far:.2g}, and on a radius the rounding of "
                "its far values would swamp the near ones.",
                "Use Cartesian coordinates. Or write a polynomial by its moments: convolve(r^2, f) "
                "is r^2*integral(f) + integral(r^2*f).",
                "equation",
            )
        if self.kernel and formula.near < _MARGIN - d:
            raise InputError(
                f"{formula.title} is not integrable at 0, where it grows like "
                f"1/r^{-formula.near:g} in {d} dimension{'s' * (d > 1)}.",
                "Soften it, as 1/sqrt(x^2 + a^2) does for 1/abs(x). For a principal value, use "
                "hilbert, fractional_laplacian or multiplier.",
                "equation",
            )

    @cached_property
    def order(self) -> float:
        """As a differential operator. One that smooths counts as 0."""
        return max(self.symbol.far, 0.0) if self.symbol else 0.0

    @cached_property
    def smoothing(self) -> float:
        """The derivatives that its result has more than its operand, at the least.

        A bounded kernel gives one, even if it jumps.
        """
        if self.symbol:
            return min(max(-self.symbol.far, 0.0), DERIVATIVE_ORDER)
        return min(self.dimension + min(self._formula.near, 0.0) + _MARGIN, 1.0)

    @cached_property
    def falloff(self) -> float:
        """The p of the tails r^p that it gives a bump of nonzero mass: −∞ if it gives none."""
        if self.kernel:
            return self.kernel.far
        if self._formula.is_smooth_at_origin:
            return -inf
        return -self.dimension - min(self._formula.near, DERIVATIVE_ORDER)

    @property
    def has_slow_tails(self) -> bool:
        return self.falloff > -inf

    @cached_property
    def is_long_range(self) -> bool:
        """Whether its symbol is unbounded at 0, as that of a kernel without an integral is."""
        return self.falloff > (-_MARGIN if self.kernel else 0) - self.dimension

    @cached_property
    def supports(self) -> list[float]:
        """Along each axis, the distance at which its kernel ends, or ∞."""
        return self.kernel.support() if self.kernel else [inf] * len(self.space.radii)

    @cached_property
    def is_real(self) -> bool:
        """Whether it takes real functions to real ones."""
        return self.kernel.is_real if self.kernel else self._formula.is_hermitian

    @cached_property
    def power(self) -> Power | None:
        """The symbol, if it is such a power, for which some families have closed forms."""
        symbol = self.symbol
        if not symbol or self.space.radii != (0,) or not symbol.is_homogeneous or symbol.near < 0:
            return None
        k = np.array([-1.0, 1.0, -2.0, 2.0, -3e7, 3e7])
        values = symbol(k).astype(complex)
        exponent = round(
            log2(np.abs(values[2:4]).sum() / (np.abs(values[:2]).sum() or 1.0) or 1), 13
        )
        left, right = values[:2].tolist()
        if not np.allclose(values, np.where(k < 0, left, right) * np.abs(k) ** exponent, 1e-10, 0):
            return None
        return Power(exponent, (left + right) / 2, 1j * (right - left) / 2)

    @cached_property
    def at_zero(self) -> complex | None:
        """The factor by which it multiplies a constant, if there is one."""
        if self.is_long_range:
            return None
        if self.symbol:
            return self.symbol.at_origin
        if exact := self.exact_symbol:
            return complex(exact(*np.zeros((len(self.space.radii), 1)))[0])
        if max(self.supports) == inf:
            return None
        axes = [Harmonics(1 / support, 1, False) for support in self.supports]
        return complex(harmonics.of_kernel(self._formula, axes, self.supports).item())

    @cached_property
    def exact_symbol(self) -> Formula | None:
        """The symbol at any wave vector, if that can be had, and integrated along each axis."""
        if self._is_rough_on_spheres:
            return None
        if self.symbol or self.is_long_range or not self._has_one_variable:
            return self.symbol
        with suppress(Unresolved):
            return self._transformed(inf)
        return None

    @property
    def _has_one_variable(self) -> bool:
        return len(self.space.radii) == 1 or self._formula.is_radial

    @cached_property
    def _profile(self) -> Formula:
        return self._formula if self.space.radii == (0,) else self._formula.along_first_axis()

    def _transformed(self, reach: float) -> Formula:
        """The symbol of the kernel, faded out between the reach and twice that."""
        kernel, (support,) = self._profile, self._profile.support()
        reach = reach if support > reach else inf
        if reach not in self._transforms:
            if support > reach:
                kernel, support = _faded(kernel, reach), 2 * reach
            if support == inf:
                raise Unresolved(f"{kernel.title} falls off too slowly.", "", "equation")
            transform = Transform(kernel, self.dimension, support)
            self._transforms[reach] = transform.symbol(len(self.space.radii))
        return self._transforms[reach]

    def on_waves(
        self, axes: Sequence[Harmonics | Range | Array], reach: float = inf
    ) -> tuple[list[Array], Array]:
        """The wave numbers of each axis, and its numbers for them, as `harmonics.of_symbol` gives.

        `reach` is the greatest distance between two points that it has to connect.
        """
        even = [axis for axis in axes if isinstance(axis, Harmonics)]
        if self.kernel and len(even) == len(axes):
            pairs = zip(even, self.supports, strict=True)
            if all(axis.padded or support < _ends(axis) for axis, support in pairs):
                try:
                    field = harmonics.of_kernel(self.kernel, even, self.supports)
                    return [axis.numbers for axis in even], field
                except Unresolved:
                    if len(axes) == 1 or not self.kernel.is_radial:
                        raise
        if self._in_space and len(even) == len(axes) and len({axis.padded for axis in even}) == 2:
            return self._on_strip(even, reach)
        symbol = self._symbol_for(axes, reach)
        try:
            return harmonics.of_symbol(symbol, axes)
        except Unresolved:
            if not (1 < len(axes) == sum(axis.padded for axis in even) and symbol.is_radial):
                raise
        return [axis.numbers for axis in even], _through_kernel(symbol, even)

    def _on_strip(self, axes: Sequence[Harmonics], reach: float) -> tuple[list[Array], Array]:
        """Where only some axes are periods. The symbol is singular only for the mean over those.

        On that mean the operator is its namesake in the space of the other axes. Both are even.
        """
        symbol, is_open = self.symbol, [axis.padded for axis in axes]
        assert symbol and self._in_space

        def without_mean(*k: Array) -> Array:
            varies = sum(np.abs(own) for own, skip in zip(k, is_open, strict=True) if not skip) > 0
            return np.asarray(symbol(*k) * varies)

        own = [Lengths(*[min(axis.spacing for axis in axes if not axis.padded)] * 2)] * len(axes)
        rest = Formula(without_mean, symbol.title, own, symbol.marks, symbol.parities)
        numbers, field = harmonics.of_symbol(rest, axes)
        others = tuple(compress(self.space.coordinates, is_open))
        across = self._in_space(Space(others, (0,) * len(others)))
        mean = tuple(slice(None) if axis.padded else axis.count // 2 for axis in axes)
        field[mean] = multiplier(across).on_waves([*compress(axes, is_open)], reach)[1].real
        return numbers, field

    def _symbol_for(self, axes: Sequence[Harmonics | Range | Array], reach: float) -> Formula:
        periodic = [isinstance(axis, Harmonics) and not axis.padded for axis in axes]
        if self.symbol:
            radii = [radius or 1 for radius in self.space.radii]
            dimension = sum(d for d, wraps in zip(radii, periodic, strict=True) if not wraps)
            if not dimension or self.symbol.near > _MARGIN - dimension:
                return self.symbol
            if not self.kernel or any(periodic):
                raise InputError(
                    f"{self.symbol.title} is not integrable at 0, where it grows like "
                    f"1/k^{-self.symbol.near:g} over {dimension} unbounded dimension"
                    f"{'s' * (dimension > 1)}.",
                    "Beside a period, use Cartesian coordinates in place of the radius."
                    if self._in_space
                    else "Write any derivatives into the symbol, or give its kernel to convolve.",
                    "equation",
                )
        if self._has_one_variable and reach < inf:
            return self._transformed(2.0 ** ceil(log2(reach)))
        if self.exact_symbol and not self.is_long_range:
            return self.exact_symbol
        if any(periodic):
            cause = "has no finite sum over the images of a period, or one that converges slowly"
            pairs = zip(self.space.coordinates, axes, periodic, strict=True)
            window = "".join(
                f"*(abs({x}) < {pi / axis.spacing:.16g})"
                for x, axis, wraps in pairs
                if wraps and isinstance(axis, Harmonics)
            )
            remedy = (
                f"If it is periodic itself, keep one period of it: (...){window}. Otherwise give "
                "one that falls off faster, or write its symbol in multiplier."
            )
        elif any(self.space.radii):
            cause = "depends on more than the distance, which a radius does not allow"
            remedy = "Write it in sqrt(r^2 + z^2), or give its symbol to multiplier."
        else:
            cause = "has no symbol that functions with heavy tails could use"
            remedy = "Use `basis: {family: hermite}`, or give its symbol to multiplier."
        raise InputError(f"{self._formula.title} {cause}.", remedy, "equation")

    @cached_property
    def _sketch(self) -> tuple[list[Harmonics], Array]:
        kernel, axes = self._formula, []
        for support, own in zip(kernel.support(_SKETCHED), kernel.lengths, strict=True):
            reach = min(support, _SKETCH_REACH * own.long)
            axes.append(Harmonics(pi / (2 * reach), _SKETCH_SIZES[len(kernel.lengths) - 1], True))
        if not any(self.space.radii):
            return axes, self.on_waves(axes, 4 * pi / min(axis.spacing for axis in axes))[1]
        numbers = [axis.numbers for axis in axes]
        return axes, self.on_waves(numbers, pi / min(axis.spacing for axis in axes))[1]

    def roughly(self, xi: Array) -> Array:
        """The symbol at wave vectors (..., axes), for telling how waves grow and travel.

        That of a kernel is interpolated, to two digits or so. It is 0 where it is no number.
        """
        waves = list(np.moveaxis(np.real(xi), -1, 0))
        if self.symbol:
            with suppress(InputError):
                return harmonics.at_waves(self.symbol, waves)
            return np.zeros(xi.shape[:-1])
        from scipy.ndimage import map_coordinates

        axes, field = self._sketch
        places = [
            k.ravel() / axis.spacing + axis.count // 2 for k, axis in zip(waves, axes, strict=True)
        ]
        places = np.clip(np.nan_to_num(places), -2, axes[0].count + 1)
        field = field.real if self._formula.is_hermitian else field
        return np.reshape(map_coordinates(field, places, order=1), xi.shape[:-1])

    def envelope(self, axis: int) -> tuple[Array, Array]:
        """Offsets along an axis, and the largest modulus of its kernel at each, relatively."""
        if self.kernel:
            offsets, heights = self.kernel.envelope(axis)
        else:
            spacing = pi * self._formula.lengths[axis].short / _ENVELOPE_REACH
            j = np.fft.fftfreq(_ENVELOPE_SIZE, 1 / _ENVELOPE_SIZE)
            waves = [spacing * j * (k == axis) for k in range(len(self.space.radii))]
            window = np.exp(-((_EDGE * j / _ENVELOPE_SIZE) ** 2))  # rounding, at its ends
            heights = np.abs(np.fft.ifft(harmonics.at_waves(self._formula, waves) * window))
            offsets = 2 * pi * j / (_ENVELOPE_SIZE * spacing)
        return offsets, heights / (heights.max() or 1.0)

    @property
    def lengths(self) -> list[Lengths] | None:
        """Its own along each axis, if it has any."""
        if self._formula.is_homogeneous or (self.symbol and self.kernel):
            return None
        own = self._formula.lengths
        return own if self.kernel else [Lengths(1 / long, 1 / short) for short, long in own]


def _ends(axis: Harmonics) -> float:
    """The distance up to which a kernel is worth integrating over the images of a period."""
    return _SKETCH_REACH * 2 * pi / axis.spacing


def _through_kernel(symbol: Formula, axes: Sequence[Harmonics]) -> Array:
    """The field of a radial symbol that is rough along spheres, as a table is.

    Faded out beyond the harmonics, it has a smooth kernel, which its radial transform gives. The
    trapezoidal rule convolves with that exactly, on a grid that none of its waves alias on.
    """
    bands = [axis.spacing * axis.count / 2 for axis in axes]
    d, corner = len(axes), hypot(*bands)
    kernel = Transform(_faded(symbol.along_first_axis(), corner), d, 2 * corner)
    nodes = [
        np.linspace(0, pi / axis.spacing, ceil((corner + band / 2) / axis.spacing) + 1)
        for axis, band in zip(axes, bands, strict=True)
    ]
    field = kernel(np.sqrt(sum(x * x for x in np.ix_(*nodes))))
    for k, (axis, x) in enumerate(zip(axes, nodes, strict=True)):
        weights = np.r_[1, np.full(len(x) - 2, 2), 1] * x[1] / (2 * pi)
        field = along(np.cos(np.outer(axis.numbers, x)) * weights, field, k - d)
    return field


def _faded(kernel: Formula, reach: float) -> Formula:
    from scipy.special import erfc

    def faded(x: Array) -> Array:
        return np.asarray(kernel(x) * erfc(_EDGE * (np.abs(x) / reach - 1.5)) / 2)

    own = Lengths(_CORE * reach, reach) if kernel.is_homogeneous else kernel.lengths[0]
    own = Lengths(min(own.short, reach), max(own.long, reach))
    return Formula(faded, kernel.title, [own], kernel.marks, kernel.parities)


@lru_cache(maxsize=64)
def multiplier(value: Any) -> FourierMultiplier:
    """Of the value of a "multiplier" node or link."""
    return FourierMultiplier(value)


def order_of(op: str, value: Any) -> float:
    """That of a derivative or a multiplier, and 0 for any other operation."""
    return multiplier(value).order if op == "multiplier" else int(op == "d")


def symbol_of(op: str, value: Any, xi: Array, coordinates: Sequence[str]) -> Array:
    """That of a derivative, or roughly that of a multiplier, at wave vectors (..., axes)."""
    return 1j * xi[..., coordinates.index(value)] if op == "d" else multiplier(value).roughly(xi)
