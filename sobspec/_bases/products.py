"""Multiplication by a function, from its series in the family's own variable.

That is a Fourier series in θ for functions like exp(ijθ), and else a Chebyshev series in y, whose
matrix is tridiagonal. Either way the term of degree d lies within d diagonals of the main one. So a
short series gives a band, and the first terms of a long one give a band that is near the matrix.
Olver and Townsend, SIAM Review 55 (2013), multiply so in ultraspherical polynomials.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.linalg import toeplitz

from sobspec._arrays import EPS, Array, Function, product
from sobspec._bases.family import Family
from sobspec._bases.matrices.band import Band
from sobspec._bases.matrices.matrix_free import MatrixFree
from sobspec._errors import InputError

# A dense matrix costs less than a band or an FFT below the first size. It costs less than products
# with a table on a part of the nodes below the second, and with a recurrence below the third.
LARGE, _BY_TABLE_FROM, _BY_RECURRENCE_FROM = 768, 2600, 5200
_ENDLESS = 2**15  # beyond this size one such product takes seconds, and a step takes hours
# The widest band that costs less than an iteration by FFT, and than the other forms. As a share of
# the size, the widest that costs less than a dense matrix.
_WIDEST_TOEPLITZ, _WIDEST, _WIDEST_SHARE = 40, 160, 1 / 12
_NEAR = 16  # the width of a band that preconditions, whose solve then costs about one product
# Terms are rounding if they are below the first share of the function's height, or do not stand
# out from the last quarter of the series by the factor. That quarter must be below the last share.
_NEGLIGIBLE, _STANDS_OUT, _SETTLED = EPS / 4, 4, 20 * EPS
_MISSED = 1e-11  # of its height: a series that errs by more has stepped over a narrow feature
_STEEP = 1e4  # times its middle: the rounding of a function that grows to more would swamp that
_MATTERS = 1e-19  # of its height: nodes at which a function is smaller are left out


def _jackson(width: int) -> Array:
    """Factors on the first terms that keep a series within the bounds of its function.

    Weiße, Wellein, Alvermann and Fehske, Reviews of Modern Physics 78 (2006).
    """
    window = np.sin(np.pi * np.arange(1, width + 2) / (width + 2))
    return np.asarray(np.correlate(window, window, "full")[width:] / (window @ window))


def _degree(sizes: Array, height: float) -> int | None:
    """That of the last term above rounding, or None if the series has not settled."""
    floor = sizes[-len(sizes) // 4 :].max()
    above = np.flatnonzero(sizes > max(_NEGLIGIBLE * height, _STANDS_OUT * floor))
    return int(above.max(initial=0)) if floor <= _SETTLED * height else None


def dense_toeplitz(diagonals: Array) -> Array:
    """The matrix with those 2n − 1 diagonals, by row minus column."""
    middle = len(diagonals) // 2
    return np.asarray(toeplitz(diagonals[middle:], diagonals[middle::-1]))


def toeplitz_product(diagonals: Array) -> Band | MatrixFree:
    """The same for a large n: a band if it is a narrow one, and else by FFT."""
    from scipy import fft

    n = (len(diagonals) + 1) // 2

    def band(factors: Array) -> Band:
        both = np.r_[factors[:0:-1], factors] * diagonals[n - len(factors) : n + len(factors) - 1]
        return Band(np.repeat(both[:, None], n, 1)).block(slice(0, n))

    sizes = np.maximum(np.abs(diagonals[n - 1 :]), np.abs(diagonals[n - 1 :: -1]))
    degree = _degree(sizes, float(sizes.sum()))
    if degree is not None and degree <= _WIDEST_TOEPLITZ:
        return band(np.ones(degree + 1))
    # The rest is a block of a circulant matrix, which the FFT makes diagonal.
    column, factors = np.zeros(fft.next_fast_len(2 * n - 1), complex), _jackson(_NEAR)
    column[np.arange(1 - n, n)] = diagonals
    column[np.arange(-_NEAR, _NEAR + 1)] *= 1 - np.r_[factors[:0:-1], factors]
    symbol = fft.fft(column)

    def times(symbol: Array) -> Function:
        return lambda v: fft.ifft(symbol * fft.fft(v, len(symbol)), overwrite_x=True)[..., :n]

    return MatrixFree(band(factors), times(symbol), times(symbol.conj()))


def _of_position(family: Family, series: Array, radius: float, n: int) -> Band:
    """The matrix of a Chebyshev series in y/radius, by Clenshaw's recurrence."""
    size = n + len(series) // 2 + 1
    position, identity = family.monomial(1, 0, size), Band.diagonal(np.ones(size))
    assert isinstance(position, Band)
    now, before = identity * series[-1], identity * 0.0
    for k in range(len(series) - 2, -1, -1):
        following = now @ (position * ((2 if k else 1) / radius))
        now, before = following + (identity * series[k] + before * -1.0), now
    band: Band = now.block(slice(0, n))
    return (band + Band(band.adjoint().data.conj())) * 0.5  # symmetric exactly


def _chebyshev(f: Function, radius: float, count: int, checks: Array) -> tuple[Array, bool] | None:
    """So many terms of f on ±radius, or fewer if they resolve it; and whether they do.

    None if f grows so steeply that its series says nothing of its middle.
    """
    from scipy.fft import dct

    y = radius * np.sin(np.pi / 2 / count * np.arange(count - 1, -count, -2))
    try:
        values = f(y)
    except InputError:  # it overflows beyond the basis
        return None
    sizes = np.abs(values)
    inner, middle = (sizes[np.abs(y) < reach].max() for reach in (radius / 2, 2.0))
    if max(sizes[0], sizes[-1]) > max(2 * inner, _STEEP * middle):
        return None
    series = dct(values) / count
    series[0] /= 2
    if (degree := _degree(np.abs(series), sizes.max())) is None:
        return series, False
    checks = checks[np.abs(checks) < radius]
    misfit = np.abs(chebval(checks / radius, series[: degree + 1]) - f(checks)).max()
    return (series[: degree + 1], True) if misfit <= _MISSED * sizes.max() else (series, False)


def gaussian_product(
    family: Family, f: Function, n: int, marks: Array, radius_of: Callable[[int], float]
) -> Band | MatrixFree | None:
    """The matrix of f in real functions with Gauss's nodes; None if it is better dense.

    The first q nodes lie within ±`radius_of(q)`.
    """
    y, weights = family.rule(f, n, marks)
    widest, iterates = min(_WIDEST, int(_WIDEST_SHARE * n)), _BY_TABLE_FROM <= n <= _ENDLESS
    for most in (widest, 2 * n)[: 1 + iterates]:
        radius = radius_of(n + most // 2 + 2)
        if (found := _chebyshev(f, radius, 2 * most, y)) is None:
            return None
        series, is_whole = found
        if is_whole and len(series) <= widest + 1:
            return _of_position(family, series, radius, n)
    if not iterates:
        return None
    if is_whole:  # then Gauss's rule is exact, with fewer points than the panels have
        y, weights = family.nodes(n + len(series) // 2 + 1)
        y, weights = y[np.abs(y) < radius], weights[np.abs(y) < radius]
    values = f(y)
    matters = np.abs(values) >= _MATTERS * np.abs(values).max()
    y, weighted = y[matters], (values * weights)[matters]
    if len(y) > n / 2 and n < _BY_RECURRENCE_FROM:
        return None
    near = _of_position(family, series[: _NEAR + 1] * _jackson(_NEAR), radius, n)
    table = family.values(y, n) if len(y) <= n / 2 else None

    def rest(weighted: Array, near: Band) -> Function:
        if table is None:
            return lambda v: family.moments(family.evaluate(v, y) * weighted, y, n) - near.apply(v)
        return lambda v: product(product(v, table.T) * weighted, table) - near.apply(v)

    return MatrixFree(near, rest(weighted, near), rest(weighted.conj(), near.adjoint()))
