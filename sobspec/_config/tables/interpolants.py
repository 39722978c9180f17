"""The functions that data define: between samples on a line or a grid, or by a series."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.catalogue import family
from sobspec._bases.frame import Frame, at_points
from sobspec._config.tables.request import Sampled
from sobspec._config.tables.samples import vanishing_ends
from sobspec._equations.limits.background import Background
from sobspec._expressions.algebra import add, multiply
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.tree import Node

_DEGREE = 5  # of a spline, which then has the four derivatives that most equations need
_TESTABLE = 8  # the fewest samples of which half can predict the other half
_MARKS = 256
_KNOTS = 1024  # of a kernel, which are the edges of its quadrature
# The most into which a grid is separated: for steps in time, and where it can be taken `whole`.
_PRODUCTS, _FEW_PRODUCTS = 256, 6
_ROUNDING = 1e-13  # of the largest value: a smaller product is the rounding of the others

_Ends = tuple[bool, bool]  # whether a function is zero before its samples, and after them


def interpolant(
    source: Mapping[str, Any], sampled: Sampled, initial: bool, whole: bool = False
) -> Interpolant:
    """It keeps the value at the nearest edge, but an `initial` value that has decayed is zero."""
    vanish = vanishing_ends(sampled) if initial else (False, False)
    with np.errstate(all="ignore"):
        if len(sampled.axes) > 1:
            function: _Samples = _Surface(sampled.axes, sampled.values, vanish, whole)
        else:
            (x,), y = sampled.axes, sampled.values
            smooth = _is_smooth(x, y, _monotone)
            curve = (_spline if smooth else _monotone)(x, y)
            function = _Curve(x, curve, _marks(x, y, smooth), vanish)
    function.source, function.arguments = source, sampled.variables
    function.decayed = vanishing_ends(sampled)
    return function


class _Samples(Interpolant):
    """An interpolant inside a box, continued beyond it."""

    decayed: _Ends = (False, False)

    def __init__(self, axes: Sequence[Array], vanish: _Ends) -> None:
        self._axes, self._vanish = axes, vanish
        self.ranges = [(float(x[0]), float(x[-1])) for x in axes]

    def as_kernel(self) -> Interpolant:
        """Zero beyond an end where it has decayed, and beyond one at 0: then it is one-sided."""
        kernel, x = copy(self), self._axes[0]
        kernel._vanish = self.decayed[0] or x[0] == 0, self.decayed[1] or x[-1] == 0
        if len(self._axes) == 1:
            kernel.marks = np.union1d(x[:: 1 + len(x) // _KNOTS], x[-1])
        return kernel

    def __call__(self, *args: Any) -> Any:
        return self.slope(args, (0,) * len(args))

    def slope(self, args: Sequence[Any], orders: tuple[int, ...]) -> Any:
        """The derivative of these orders along the axes."""
        points = [np.real(x) for x in args]
        inside = [np.clip(x, z[0], z[-1]) for x, z in zip(points, self._axes, strict=True)]
        values = self._inside(inside, orders)
        for x, clipped, order in zip(points, inside, orders, strict=True):
            if order or all(self._vanish):
                values = values * (clipped == x)
            elif any(self._vanish):
                values = values * (x >= clipped if self._vanish[0] else x <= clipped)
        return values

    def _inside(self, points: Sequence[Array], orders: tuple[int, ...]) -> Array:
        raise NotImplementedError

    def derivative(self, index: int) -> Callable[..., Any]:
        return _Slope(self, (0,) * len(self._axes)).derivative(index)


class _Slope(Interpolant):
    """A derivative of samples."""

    def __init__(self, samples: _Samples, orders: tuple[int, ...]) -> None:
        self._samples, self._orders, self.marks = samples, orders, samples.marks
        self.later_marks = samples.later_marks
        self.__name__ = samples.__name__ + "'" * sum(orders)

    def __call__(self, *args: Any) -> Any:
        return self._samples.slope(args, self._orders)

    def derivative(self, index: int) -> Callable[..., Any]:
        return _Slope(self._samples, tuple(n + (k == index) for k, n in enumerate(self._orders)))


class _Curve(_Samples):
    """A piecewise polynomial through samples on a line."""

    def __init__(self, x: Array, curve: Callable[[Array, int], Array], marks: Array, vanish: _Ends):
        super().__init__([x], vanish)
        self._curve, self.marks = curve, marks

    def as_kernel(self) -> Interpolant:
        """A kernel may have a kink at 0, and then each side is interpolated by itself."""
        kernel, (x,) = super().as_kernel(), self._axes
        assert isinstance(kernel, _Curve)
        y, sides = self._curve(x, 0), (x <= 0, x >= 0)
        with np.errstate(all="ignore"):
            is_smooth = [_is_smooth(x[side], y[side], _monotone) for side in sides]
            if 0 in x and all(is_smooth) and not _is_smooth(x, y, _monotone):
                left, right = (_spline(x[side], y[side]) for side in sides)
                kernel._curve = lambda at, n: np.where(at < 0, left(at, n), right(at, n))
        return kernel

    def _inside(self, points: Sequence[Array], orders: tuple[int, ...]) -> Array:
        return np.asarray(self._curve(points[0], orders[0]))


class _Surface(_Samples):
    """A tensor product of splines: quintic along an axis where the samples are smooth, else linear.

    Interpolating along each axis in turn gives its coefficients.
    """

    def __init__(self, axes: Sequence[Array], values: Array, vanish: _Ends, whole: bool) -> None:
        from scipy.interpolate import NdBSpline

        super().__init__(axes, vanish)
        self._most = _FEW_PRODUCTS if whole else _PRODUCTS
        coefficients, knots, degrees, self._marks = values, [], [], []
        for axis, x in enumerate(axes):
            lines = np.moveaxis(values, axis, 0).reshape(len(x), -1)
            smooth = _is_smooth(x, lines, _linear)
            spline = (_spline if smooth else _linear)(x, np.moveaxis(coefficients, axis, 0))
            coefficients = np.moveaxis(spline.c, 0, axis)
            knots.append(spline.t)
            degrees.append(spline.k)
            self._marks.append(_marks(x, abs(lines).max(axis=1), smooth))
        self._spline = NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), tuple(degrees))
        self.marks, *self.later_marks = self._marks

    def applied(self, args: Sequence[Node]) -> Node:
        """As a sum of products f(x) g(y), if it is a short one.

        Each product is then a Kronecker product of small matrices, where the whole would take a
        quadrature that resolves every cell of the grid.
        """
        if len(self._products) > self._most:
            return super().applied(args)
        return add(
            multiply(*(factor.applied([args[axis]]) for axis, factor in product.items()))
            for product in self._products
        )

    @cached_property
    def _products(self) -> list[dict[int, _Curve]]:
        """The factors of each, by their axes."""
        from scipy.interpolate import BSpline

        def curve(axis: int, coefficients: Array) -> _Curve:
            spline = BSpline(self._spline.t[axis], coefficients, int(self._spline.k[axis]))
            factor = _Curve(self._axes[axis], spline, self._marks[axis], self._vanish)
            factor.decayed = self.decayed
            factor.__name__ = f"part of {self.__name__}"
            return factor

        rest = self._spline.c
        negligible = _ROUNDING * abs(rest).max()
        terms: list[dict[int, Array]] = []
        if not any(self._vanish):
            # Terms f(x) + g(y) go first, for the solver inverts those exactly. They are read off
            # the lines through the smallest value. B-splines add up to 1, so f needs no factor.
            anchor = np.unravel_index(abs(rest).argmin(), rest.shape)
            for axis in range(rest.ndim):
                line = rest[tuple(slice(None) if k == axis else n for k, n in enumerate(anchor))]
                line = line.reshape([-1 if k == axis else 1 for k in range(rest.ndim)])
                if abs(line).max() > negligible:
                    terms.append({axis: line.ravel()})
                    rest = rest - line
        terms += (
            dict(enumerate(v)) for v in islice(_outer_products(rest, negligible), self._most + 1)
        )
        return [{axis: curve(axis, vector) for axis, vector in term.items()} for term in terms]

    def _inside(self, points: Sequence[Array], orders: tuple[int, ...]) -> Array:
        shape = np.broadcast(*points).shape
        if any(order > degree for order, degree in zip(orders, self._spline.k, strict=True)):
            return np.zeros(shape)
        if _is_mesh(points, shape):
            return self._on_mesh(points, orders).reshape(shape)
        stacked = np.stack(np.broadcast_arrays(*points), -1).reshape(-1, len(points))
        return np.asarray(self._spline(stacked, nu=orders)).reshape(shape)

    def _on_mesh(self, points: Sequence[Array], orders: tuple[int, ...]) -> Array:
        """Axis by axis, which takes 6 products for a point in place of 36 or 216."""
        from scipy.interpolate import BSpline

        values = self._spline.c
        for axis, (knots, degree) in enumerate(zip(self._spline.t, self._spline.k, strict=True)):
            along = BSpline(knots, values, int(degree), axis=axis)
            values = along(np.ravel(points[axis]), orders[axis])
        return np.asarray(values)


def _outer_products(array: Array, negligible: float) -> Iterator[list[Array]]:
    """Vectors whose outer products add up to the array, by singular values along each axis."""
    if array.ndim == 1:
        yield [array]
        return
    left, sizes, right = np.linalg.svd(array.reshape(len(array), -1), full_matrices=False)
    for first, size, rest in zip(left.T, sizes, right, strict=True):
        height = abs(first).max()
        if height * size * abs(rest).max() > negligible:
            remainder = (height * size * rest).reshape(array.shape[1:])
            yield from ([first / height, *more] for more in _outer_products(remainder, negligible))


def _is_mesh(points: Sequence[Array], shape: tuple[int, ...]) -> bool:
    """Whether each array runs along a dimension of its own, in order, as those of np.ix_ do."""
    padded = [(1,) * (len(shape) - np.ndim(x)) + np.shape(x) for x in points]
    along = [k for sizes in padded for k, size in enumerate(sizes) if size != 1]
    return along == sorted(set(along))


def _spline(x: Array, y: Array, degree: int = _DEGREE) -> Any:
    from scipy.interpolate import make_interp_spline

    if len(x) > degree:
        return make_interp_spline(x, y, degree)
    # One polynomial. SciPy 1.13 finds no knots of its own for an even degree.
    return make_interp_spline(x, y, len(x) - 1, np.repeat(x[[0, -1]], len(x)))


def _linear(x: Array, y: Array) -> Any:
    return _spline(x, y, 1)


def _monotone(x: Array, y: Array) -> Any:
    from scipy.interpolate import PchipInterpolator

    if y.dtype.kind != "c":
        return PchipInterpolator(x, y)
    real, imaginary = _monotone(x, y.real), _monotone(x, y.imag)
    return lambda at, order=0: real(at, order) + 1j * imaginary(at, order)


def _is_smooth(x: Array, y: Array, rival: Callable[[Array, Array], Any]) -> bool:
    """Whether a spline predicts left-out samples twice as well as a rival that cannot overshoot."""

    def miss(method: Callable[[Array, Array], Any]) -> float:
        return max(
            float(abs(method(x[k::2], y[k::2])(x[k + 1 : -1 : 2]) - y[k + 1 : -1 : 2]).max())
            for k in (0, 1)
        )

    return len(x) >= _TESTABLE and miss(_spline) < miss(rival) / 2


def _marks(x: Array, y: Array, smooth: bool) -> Array:
    """The ends, the peak, and the points at which the samples bend most."""
    bend = np.pad(abs(np.diff(np.diff(y) / np.diff(x))), 1)
    if smooth:  # only the middle of each feature, for nothing jumps
        bend[(bend < np.roll(bend, 1)) | (bend < np.roll(bend, -1))] = 0
    sharpest = np.argsort(-bend)[:_MARKS]
    sharpest = sharpest[bend[sharpest] > 1e-12 * bend.max()]
    return np.unique(x[np.append(sharpest, [0, -1, int(abs(y).argmax())])])


class Series(Interpolant):
    """A snapshot of an earlier result, as a function of all the coordinates."""

    def __init__(
        self,
        source: Mapping[str, Any],
        coordinates: tuple[str, ...],
        frames: Sequence[Sequence[Any]],
        coefficients: Array,
        real: bool,
        background: Background | None = None,
    ) -> None:
        self._background = background
        self.source, self.arguments, self._real = source, coordinates, real
        self._space = tuple(Frame(family(frame[0]), *frame[1:]) for frame in frames)
        self._coefficients = coefficients.reshape([frame.size for frame in self._space])
        offsets = np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8])
        self.marks = np.unique([frame.center + frame.scale * offsets for frame in self._space])

    def __call__(self, *args: Any) -> Any:
        points = np.broadcast_arrays(*(np.clip(np.real(x), -1e100, 1e100) for x in args))
        values = at_points(self._space, self._coefficients, points)
        values = values + self._background(points[0])[0] if self._background else values
        return values.real if self._real else values
