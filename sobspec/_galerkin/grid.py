"""Quadrature grids, and the way between coefficients and values on them."""

from collections.abc import Sequence
from functools import cached_property, reduce
from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, Function, along
from sobspec._bases import panels
from sobspec._bases.family import Family
from sobspec._bases.frame import Frame, Space
from sobspec._bases.integration.skeleton import skeleton
from sobspec._bases.tables import table
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.survey import sample
from sobspec._errors import InputError
from sobspec._expressions.tree import Node, names

DENSITY = 1.5  # nodes for each function, which keep a product of two from aliasing
_FAST_FROM = 80  # up to so many nodes, a product with a table beats an FFT and its factors
_LARGEST_TABLE = 2**24  # entries: 256 MB if they are complex
_NODE_STEP = 8  # node counts are multiples of this, so that few tables serve many sizes
_LINES = 4  # through nodes of another axis, and as many through its landmarks, to find roughness on
_RESOLVED = 1e-13  # the relative error of a feature on its panels: just above its own rounding
_WALL = 30.0  # times a feature's size in the middle, where it saturates if it passes the square
_MOST_POINTS = 4e7  # of a grid that was given an accuracy: a third of a GB for each array on it
_COMPRESSED_FROM = 5  # points a function: fewer are not worth a factorisation
# Where no state lives yet, a feature is still integrated so well that a mode of its own would show.
_ELSEWHERE = 1e-3
_SLIVER = 1e-12  # of its place: the first node of so narrow a panel is a few floats from its edge
_DENSER = 1.4  # the factor between the numbers of nodes that are tried in place of panels


@table
def _at_nodes(family: Family, q: int, n: int) -> Array:
    return np.ascontiguousarray(family.values(family.nodes(q)[0], n))


class Line:
    """The quadrature of one axis, and the way between coefficients and values at its points.

    The points are the family's q nodes, or so many `points` on each panel if `edges` are given.
    `nodes` is q, and 0 with panels.
    """

    def __init__(
        self, frame: Frame, q: int, edges: Array | None = None, points: int = panels.POINTS
    ) -> None:
        self.frame, self.nodes = frame, q if edges is None else 0
        self._y, weights = frame.family.nodes(q) if edges is None else panels.rule(edges, points)
        weights = weights if edges is None else weights * frame.family.measure(self._y)
        self.points, self.weights = frame.center + frame.scale * self._y, frame.scale * weights
        self._fast = edges is None and frame.family.fast_transform and q > _FAST_FROM
        self._large = not self._fast and len(self._y) * frame.size > _LARGEST_TABLE

    @cached_property
    def tables(self) -> tuple[Array, Array]:
        """The matrices of synthesis and analysis."""
        frame = self.frame
        family, size = frame.family, frame.size
        values = _at_nodes(family, self.nodes, size) if self.nodes else family.values(self._y, size)
        values = (values.T * frame.envelope(frame.scale * self._y)).T
        return values, values.conj().T * self.weights

    @cached_property
    def _transforms(self) -> tuple[Function, Function]:
        """Synthesis and analysis along the last axis, without a table."""
        frame, y = self.frame, self._y
        envelope = frame.envelope(frame.scale * y)
        if self._fast:
            return frame.family.transforms(self.nodes, frame.size, envelope)
        points, weights = self.points, self.weights * np.conj(envelope)
        return (
            lambda coefficients: frame.evaluate(coefficients, points),
            lambda samples: frame.family.moments(samples * weights, y, frame.size),
        )

    def synthesise(self, coefficients: Array, axis: int) -> Array:
        if self._fast or self._large:
            return self._transforms[0](coefficients.swapaxes(axis, -1)).swapaxes(axis, -1)
        return along(self.tables[0], coefficients, axis)

    def analyse(self, samples: Array, axis: int) -> Array:
        if self._fast or self._large:
            return self._transforms[1](samples.swapaxes(axis, -1)).swapaxes(axis, -1)
        return along(self.tables[1], samples, axis)


class Panelling(NamedTuple):
    """What a grid is to do with its panels, beyond the usual."""

    features: Sequence[Node] = ()  # further ones
    beyond: Sequence[Array] = ()  # for each axis, edges that reach further than its functions
    points: int = panels.POINTS


USUAL = Panelling()


class Grid:
    """A tensor grid for products of the first `sizes` functions with the `features`.

    An axis takes its family's own nodes, `density` to a function, unless a feature is narrow or
    rough along it: then it takes panels that resolve the feature. If `real`, so are the values.

    A product of panels is large. So where an `accuracy` is given in several dimensions, more of the
    family's nodes are taken instead, if they integrate the features that well. With `shapes`, one
    function of each coordinate that is like the states, they need do so only where those live.
    """

    def __init__(
        self,
        space: Space,
        coordinates: Sequence[str],
        sizes: Sequence[int],
        features: Sequence[Node] = (),
        times: Sequence[float] = (0.0,),
        density: float = DENSITY,
        real: bool = False,
        accuracy: float = 0.0,
        shapes: Sequence[Function] = (),
        panelling: Panelling = USUAL,
    ) -> None:
        self._real, (more, further, count) = real, panelling
        self.axes = []
        for axis, (frame, size, name) in enumerate(zip(space, sizes, coordinates, strict=True)):
            q = _NODE_STEP * frame.family.fast_length(ceil(density * size / _NODE_STEP))
            varying = [node for node in (*features, *more) if name in names(node)]
            edges, enough = None, accuracy if len(space) > 1 else 0.0
            outer = (further[axis] - frame.center) / frame.scale if further else np.empty(0)
            if varying:
                slices, marks = _slices(space, coordinates, name, varying, times)
                slices = _tamed(slices, frame.family.nodes(q)[0]) if enough else slices
                edges = _edges(frame.family, size, slices, marks, max(enough, _RESOLVED), outer)
            edges = None if edges is None else _clear_of_joints(frame, edges)
            if edges is not None and enough:
                shape = shapes[axis] if shapes else None
                q, edges = _fewest(frame, size, slices, edges, q, max(enough, _RESOLVED), shape)
            self.axes.append(Line(frame._replace(size=size), q, edges, count))
        points = np.ix_(*(line.points for line in self.axes))
        self.variables: dict[str, Any] = dict(zip(coordinates, points, strict=True))
        self.shape = tuple(len(line.points) for line in self.axes)
        if accuracy and prod(self.shape) > _MOST_POINTS:
            raise InputError(
                "a coefficient that does not separate is too narrow or rough for any grid.",
                "Smooth it, raise the tolerance, or use a radial coordinate.",
                "equation",
            )

    @cached_property
    def weights(self) -> Array:
        return np.asarray(reduce(np.multiply.outer, [line.weights for line in self.axes]))

    def sandwich(
        self, field: Array, compress: bool
    ) -> tuple[Array, dict[int, tuple[Array, Array]]]:
        """A function's values, and the synthesis and analysis that multiply a series by it.

        Those are given for each axis along which it varies. If `compress`, an axis of many panels
        is reduced to about two points a function, which give the same matrix.
        """
        tables = {k: line.tables for k, line in enumerate(self.axes) if field.shape[k] > 1}
        for axis, (values, _) in tables.items():
            is_long = compress and len(values) > _COMPRESSED_FROM * values.shape[1]
            if is_long and (found := skeleton(values, self.axes[axis].weights)):
                kept, weights = found
                field = along(weights, field, axis - len(self.axes))
                tables[axis] = values[kept], values[kept].conj().T
        return field, tables

    def synthesise(self, coefficients: Array) -> Array:
        # The last axis is the dearest, so both ways it is transformed while the array is smallest.
        for axis in range(-1, -len(self.axes) - 1, -1):
            coefficients = self.axes[axis].synthesise(coefficients, axis)
        return coefficients.real if self._real else coefficients

    def analyse(self, samples: Array) -> Array:
        for axis, line in enumerate(self.axes, -len(self.axes)):
            samples = line.analyse(samples, axis)
        return samples


def _slices(
    space: Space,
    coordinates: Sequence[str],
    name: str,
    features: Sequence[Node],
    times: Sequence[float],
) -> tuple[Function, Array]:
    """The features on some lines along one axis, and their landmarks, in the frame's variable."""
    frame = space[coordinates.index(name)]
    lines: dict[str, Array] = {"t": np.array(times)}
    for other, f in zip(coordinates, space, strict=True):
        if other != name:
            lines[other] = np.concatenate(
                [f.points(_LINES), [0.0], landmarks(features, other)[:_LINES]]
            )
    fixed = dict(zip(lines, (x.reshape(-1, 1) for x in np.meshgrid(*lines.values())), strict=True))

    def slices(y: Array) -> Array:
        variables = fixed | {name: frame.center + frame.scale * y}
        parts = [sample(node, variables).reshape(-1, len(y)) for node in features]
        return np.asarray(np.concatenate(parts) * frame.family.softening(y))

    return slices, (landmarks(features, name) - frame.center) / frame.scale


def _tamed(slices: Function, y: Array) -> Function:
    """The features, saturating smoothly if they are a wall: nothing lives where that is high."""
    values = slices(y)
    core = np.abs(values[:, np.abs(y) <= max(1.0, np.abs(y).min())]).max(axis=1).min()
    if np.iscomplexobj(values) or not values[:, [0, -1]].max() > _WALL**2 * core > 0:
        return slices
    lowest = values.min()
    height = _WALL * core + abs(lowest)
    return lambda y: height / (height + np.maximum(slices(y) - lowest, -height / 2))


def _edges(
    family: Family, size: int, slices: Function, marks: Array, accuracy: float, outer: Array
) -> Array | None:
    """Panels along one axis that resolve the features, or None if the family's nodes do."""
    plain, edges = family.edges(size), family.cut(size, marks)
    if len(outer):
        beyond = outer[(outer < plain[0]) | (outer > plain[-1])]
        return panels.refine(slices, panels.cut(np.union1d(edges, beyond), marks), accuracy)
    refined = panels.refine(slices, edges, accuracy)
    smooth = len(refined) == len(edges) and len(panels.refine(slices, plain, accuracy)) == len(
        plain
    )
    return None if smooth else refined


def _clear_of_joints(frame: Frame, edges: Array) -> Array:
    """Without those so near a joint that rounding would put a node on its other side."""
    joints = np.array(frame.family.joints)
    gaps, sizes = np.abs(edges[:, None] - joints), np.abs(frame.center / frame.scale + joints)
    return np.asarray(edges[~((gaps > 0) & (gaps < _SLIVER * sizes)).any(axis=1)])


def _fewest(
    frame: Frame,
    size: int,
    slices: Function,
    edges: Array,
    q: int,
    accuracy: float,
    shape: Function | None,
) -> tuple[int, Array | None]:
    """A number of nodes, q or more, that integrates as the panels do; or else those panels.

    The test is the product of each function with the states' shape, and with the first function.
    Without a shape that stands for the states, which are mostly the first few.
    """
    family = frame.family
    allowed = [max(accuracy, _ELSEWHERE), accuracy] if shape else [accuracy]

    def moments(y: Array, weights: Array) -> tuple[Array, Array]:
        tests = [family.values(y, family.strands).sum(axis=1)]
        tests += [shape(frame.center + frame.scale * y)] if shape else []
        features = np.nan_to_num(slices(y), posinf=0, neginf=0) * weights
        scales = np.abs(features) @ np.abs(np.multiply(tests, tests[0])).T
        return family.moments(np.array(tests)[:, None] * features, y, size), scales.max(axis=0)

    y, weights = panels.rule(edges)
    exact, scales = moments(y, weights * family.measure(y))
    while q < len(y) / _DENSER:
        errors = np.abs(moments(*family.nodes(q))[0] - exact).max(axis=(1, 2))
        if (errors <= allowed * scales).all():
            return q, None
        q = _NODE_STEP * family.fast_length(ceil(_DENSER * q / _NODE_STEP))
    return q, edges
