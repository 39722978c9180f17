"""The symbol of a kernel that decays, at any wave number: on the line, or if it is radial."""

from functools import cache, cached_property

import numpy as np

from sobspec._arrays import Array, Function, chunks
from sobspec._bases import panels
from sobspec._bases.pieces.span import Span
from sobspec._equations.features.lengths import Lengths
from sobspec._equations.multipliers.formula import Formula
from sobspec._equations.multipliers.harmonics import Harmonics, of_kernel
from sobspec._equations.multipliers.quadrature import Quadrature, Range

_GRADING = 4.0  # the ratio between successive panels, towards 0 and towards infinity
_TABULATED_FROM = 1e6  # wave numbers times nodes: about as many as making the table takes
_LONGEST, _SHORTEST = 1e-3, 1e3  # wave numbers of the table: per support, and per length
_ACCURACY = 1e-13  # of the table, relative to the symbol: just above the rounding of Filon's sums
_MOST_PANELS = 2000  # a table that needs more has not been resolved
_FEW_MARKS = 32  # a kernel with more is a table of samples, for which Filon's sums are slow
_BETWEEN_KNOTS = 8  # Gauss points, which are exact for thrice the degree of a table's spline
# For those: the largest wave number times the support, which is more than 4096 functions resolve,
# and a sampling at which a spline of that degree errs by rounding.
_EVEN_PHASE, _OVERSAMPLING, _DEGREE = 2e4, 6, 13
# For a projection of such a table. Its singularities, at 0 and at each knot, leave about 1e-9 of
# themselves in a series of so many terms, on a panel whose ends have at most this ratio.
_IN_PANEL, _LONG_PANEL = 16, 2.0
_APART = 2.0  # in its own widths: a panel that is further from x is smooth in r, to rounding

_gauss = cache(np.polynomial.legendre.leggauss)


def _geometric(low: float, high: float) -> Array:
    """Edges from 0 to `high`, of which the first is about `low`."""
    count = max(int(np.log(high / low) / np.log(_GRADING)), 1)
    return np.append(0.0, np.geomspace(min(low, high / 2), high, count + 1))


def _edges(kernel: Formula, support: float, dimension: int) -> Array:
    """Panels that close in on the origin, unless the kernel is smooth there.

    On the line each side has panels of its own. A projection turns a kink into a logarithm.
    """
    is_smooth = kernel.is_smooth_on_rays if dimension == 1 else kernel.is_smooth_at_origin
    nearest = 1.0 if is_smooth else kernel.depth(dimension)
    return _geometric(kernel.lengths[0].short * nearest, support)


def _chords(profile: Formula, dimension: int, x: Array, radii: Array, count: int) -> Array:
    """∫ K(√(x² + y²)) y^(dimension − 2) dy between the first radius and the last, by Gauss."""
    (nodes, weights), own = _gauss(count), x[:, None]
    ends = np.sqrt(np.maximum((radii - own) * (radii + own), 0))
    halves = np.diff(ends)[..., None] / 2
    y = ends[:, :-1, None] + halves * (1 + nodes)
    values = profile(np.hypot(own[..., None], y)) * y ** (dimension - 2)
    return np.asarray((values * halves).sum(axis=1) @ weights)


def _projected(profile: Formula, support: float, dimension: int) -> Formula:
    """P(x) = ∫ K(√(x² + |y|²)) dy over the other directions, whose transform is that of K."""
    radii = Quadrature(profile, [Range(_edges(profile, support, dimension))]).edges[0]
    sphere = Span(dimension=dimension - 1).sphere
    if len(profile.marks[0]) > _FEW_MARKS:
        return _projected_table(profile, radii, dimension, sphere)

    def projection(x: Array) -> Array:
        parts = []
        for part in chunks(x.size, len(radii) * 8 * panels.POINTS):
            own = np.abs(x.ravel()[part])
            outer = radii[min(np.searchsorted(radii, own.min(), "right"), len(radii) - 1) - 1 :]
            parts.append(sphere * _chords(profile, dimension, own, outer, panels.POINTS))
        return np.concatenate(parts).reshape(x.shape)

    return Formula(projection, profile.title, profile.lengths, profile.marks, [1])


def _projected_table(profile: Formula, radii: Array, dimension: int, sphere: float) -> Formula:
    """The same for many knots, as a series in √(b − x) on each panel (a, b), in which it is smooth.

    Panels that are well beyond x are integrated in r, where all x share the kernel's values.
    """
    legendre, (nodes, weights) = np.polynomial.legendre, _gauss(_BETWEEN_KNOTS)
    is_long = radii[2:] > _LONG_PANEL * radii[1:-1]
    radii = np.union1d(radii, np.sqrt(radii[2:] * radii[1:-1])[is_long])
    widths, z = np.diff(radii), _gauss(_IN_PANEL)[0]
    r = radii[:-1, None] + widths[:, None] * (1 + nodes) / 2
    masses, squares = profile(r) * r * widths[:, None] * weights / 2, r * r
    samples = []
    for j, end in enumerate(radii[1:]):
        x = end - widths[j] * ((1 + z) / 2) ** 2
        far = 1 + np.flatnonzero(radii[:-1] - end < _APART * widths)[-1]
        chords = np.sqrt(squares[far:].ravel() - (x * x)[:, None])
        near = _chords(profile, dimension, x, radii[j : far + 1], _IN_PANEL)
        samples.append(sphere * (near + chords ** (dimension - 3) @ masses[far:].ravel()))
    series = np.linalg.solve(legendre.legvander(z, _IN_PANEL - 1), np.transpose(samples))

    def projection(x: Array) -> Array:
        x = np.abs(x)
        j = np.minimum(np.searchsorted(radii[1:], x), len(widths) - 1)
        root = np.sqrt(np.maximum(radii[j + 1] - x, 0) / widths[j])
        values = legendre.legval(2 * root - 1, series[:, j], tensor=False)
        return np.asarray(values * (x <= radii[-1]))

    return Formula(projection, profile.title, profile.lengths, [radii[1:]], [1])


class Transform:
    """∫ K(x) exp(−ik·x) dx, for a kernel on the line or the profile of a radial one.

    The kernel is a polynomial on each of some panels, which is integrated exactly at any k, by
    Filon's method. A radial one is first projected onto a line: the Fourier slice theorem.
    """

    def __init__(self, kernel: Formula, dimension: int, support: float) -> None:
        self._kernel, self._support = kernel, support
        edges = _edges(kernel, support, dimension)
        self._line = kernel if dimension == 1 else _projected(kernel, support, dimension)
        rule = Quadrature(self._line, [Range(edges)])
        self._samples = (rule.sums([None]) / rule.weights[0])[:, None]
        (self._parity,), self._mesh = rule.parities, rule.mesh(0)

    def _exact(self, k: Array) -> Array:
        samples = self._samples
        parts = samples if np.isrealobj(samples) else np.hstack([samples.real, samples.imag])
        sums = self._mesh.fourier(parts, -k) * (2 * np.pi) ** 0.5
        if self._parity:  # the other half gives the conjugate
            sums = 2 * sums.real if self._parity > 0 else 2j * sums.imag
        return np.asarray(sums[:, 0] if np.isrealobj(samples) else sums @ [1, 1j])

    @cached_property
    def _table(self) -> tuple[float, Function]:
        """The wave number up to which the transform is interpolated, and the interpolant."""
        is_detailed = len(self._kernel.marks[0]) > _FEW_MARKS
        return self._even_table() if is_detailed else self._graded_table()

    def _graded_table(self) -> tuple[float, Function]:
        """Legendre series on panels, which follow a transform that is smooth on a log scale."""
        side = _geometric(_LONGEST / self._support, _SHORTEST / self._kernel.lengths[0].short)
        edges = side if self._parity > 0 else np.concatenate([-side[:0:-1], side])
        edges = panels.refine(self._exact, edges, _ACCURACY)
        if len(edges) > _MOST_PANELS:
            return 0.0, self._exact
        values = self._exact(panels.rule(edges)[0]).reshape(-1, panels.POINTS)
        series = panels.reference().transform @ values.T

        def interpolant(k: Array) -> Array:
            found = np.empty(len(k), series.dtype)
            for part in chunks(len(k), 16 * panels.POINTS):
                own = np.searchsorted(edges, k[part], "right") - 1
                z = 2 * (k[part] - edges[own]) / np.diff(edges)[own] - 1
                found[part] = np.polynomial.legendre.legval(z, series[:, own], tensor=False)
            return found

        return float(side[-1]), interpolant

    def _even_table(self) -> tuple[float, Function]:
        """A spline through even samples, which a fast sum gives however many knots the kernel has.

        The transform of a kernel that ends has no faster ripples than its support makes.
        """
        from scipy.interpolate import make_interp_spline

        count = 2 * int(_OVERSAMPLING * _EVEN_PHASE / np.pi) + 1
        axis = Harmonics(np.pi / (_OVERSAMPLING * self._support), count, False)
        values = of_kernel(self._line, [axis], [self._support])
        values = values.real if self._parity > 0 and np.isrealobj(self._samples) else values
        return axis.numbers[-_DEGREE], make_interp_spline(axis.numbers, values, _DEGREE)

    def __call__(self, k: Array) -> Array:
        flat = np.abs(k.ravel()) if self._parity > 0 else k.ravel()
        is_cheap = len(flat) * len(self._samples) < _TABULATED_FROM
        if is_cheap and "_table" not in vars(self):
            return self._exact(flat).reshape(k.shape)
        reach, interpolant = self._table
        inside = np.abs(flat) < reach
        within, beyond = interpolant(flat[inside]), self._exact(flat[~inside])
        values = np.empty(len(flat), np.result_type(within, beyond))
        values[inside], values[~inside] = within, beyond
        return values.reshape(k.shape)

    def symbol(self, axes: int) -> Formula:
        """As a function of so many wave numbers."""
        short, long = self._kernel.lengths[0]

        def radial(*k: Array) -> Array:
            return self(k[0] if axes == 1 else np.sqrt(sum(part * part for part in k)))

        own, parity = Lengths(1 / long, 1 / short), self._parity if axes == 1 else 1
        return Formula(
            radial, self._kernel.title, [own] * axes, [np.empty(0)] * axes, [parity] * axes
        )
