"""The continuous symmetries of an equation, each of which makes its Jacobian singular.

If u is stationary then so is a moved, turned or rephased copy, and the Jacobian takes the tangent
to that family to 0. Symmetries are read off the equation and never off the Jacobian, which cannot
tell them from a trap that is merely weak.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from sobspec._accuracy.tails import heights as heights_of
from sobspec._arrays import Array, length
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.multipliers.operator import symbol_of
from sobspec._equations.problem import edges_of
from sobspec._equations.terms import Link, Term
from sobspec._expressions import differentiate, evaluate
from sobspec._expressions.algebra import add, subtract
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.tree import Node, names, walk
from sobspec._galerkin.linearised import is_change, variation
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Equations, Point

_SAMPLES = 96  # made-up points: more than the 8 unknowns' 64 internal generators
_EXACT = 1e-12  # a relative difference that is rounding
_ANGLE = 1.0  # of a trial rotation: no fraction of a turn, so no polygon has it


class Symmetries:
    """Translations, rotations, and the unitary mixings of the unknowns, such as a change of phase.

    The equation is tried on made-up values of the size of a state, where that state lies.
    """

    def __init__(self, equations: Equations, near: Point) -> None:
        self._equations, self._model = equations, equations.generic
        self._residuals, self._random = equations.problem.residuals, np.random.default_rng(0)
        coordinates = self._model.coordinates
        # The conditions on each edge have to keep a symmetry as the equations do.
        self._edges: dict[tuple[int, int], list[Node]] = {}
        for axis, side, terms, data, _ in edges_of(equations.problem)[1]:
            breach = subtract(add(term.node() for term in terms), data)
            self._edges.setdefault((axis, side), []).append(breach)
        conditions = tuple(node for nodes in self._edges.values() for node in nodes)
        used = set().union(*map(names, self._residuals + conditions))
        spans = dict(zip(coordinates, self._model.domain.spans, strict=True))
        self.translations = [x for x, span in spans.items() if x not in used and not span.sides]
        self._widths = {x: frame.scale for x, frame in zip(coordinates, near.space, strict=True)}
        self._points: dict[str, Any] = {
            name: self._random.choice(frame.points(frame.size), _SAMPLES)
            for name, frame in zip(coordinates, near.space, strict=True)
        }
        self._points[self._model.eigenvalue or "t"] = 0.0
        heights = np.array([heights_of(near.space, u[None])[0] for u in near.state])
        heights = np.where(heights, heights, heights.max() or 1.0)
        self._values = heights[:, None] * self._random.uniform(0.2, 1, (len(heights), _SAMPLES))
        if not equations.real:
            self._values = self._values * np.exp(7j * self._random.random(self._values.shape))
        self.mixings = self._mixings()
        self._rotations = [
            (a, b, center)
            for a, b in combinations([x for x, span in spans.items() if span.is_line], 2)
            for center in [next(filter(lambda c: self._turns(a, b, c), self._centers()), None)]
            if center
        ]

    def __bool__(self) -> bool:
        return bool(self.translations or len(self.mixings) or self._rotations)

    def tangents(
        self, discrete: Discrete, values: Array, states: Array, noise: float
    ) -> list[Array]:
        """For each symmetry, the tangents of order 1 at states with that relative error."""
        model, axis = self._equations.posed(values)[1], -len(discrete.space) - 1
        frames = dict(zip(model.coordinates, discrete.space, strict=True))
        points = dict(zip(model.coordinates, discrete.points, strict=True))

        def slope(name: str) -> Array:
            rows = tuple((Term(u, (Link("d", name),)),) for u in model.unknowns)
            return discrete.system.assembler(rows)(states)

        def clean_slope(name: str) -> Array:
            """On the points, without the error far out, which a factor x would magnify."""
            values = discrete.sampled(slope(name))
            return np.where(np.abs(values) > noise * np.abs(values).max(), values, 0)

        def mixed(matrix: Array, states: Array) -> Array:
            return np.moveaxis(np.moveaxis(states, axis, -1) @ matrix.T, -1, axis)

        found = [mixed(matrix, states) for matrix in self.mixings]
        found += [slope(name) * frames[name].scale for name in self.translations]
        if isinstance(model, Remainder):  # the background goes along
            nodes, x = model.backgrounds.values(), discrete.points[0]
            known = [mixed(matrix, model.background(0.0)(x)) for matrix in self.mixings]
            for name in self.translations:
                slopes = [evaluate(differentiate(node, name), points) + 0 * x for node in nodes]
                known.append(np.array(slopes) * frames[name].scale)
            found = [a + discrete.interpolated(b) for a, b in zip(found, known, strict=True)]
        for a, b, center in self._rotations:
            from_a, from_b = points[a] - center[a], points[b] - center[b]
            found.append(discrete.interpolated(from_a * clean_slope(b) - from_b * clean_slope(a)))
        return found

    def _rows(
        self,
        nodes: tuple[Node, ...],
        points: Mapping[str, Any],
        operate: Callable[[Node, Array], Array],
        changes: Array | None = None,
    ) -> Array:
        """Expressions on the made-up values, with a stand-in for each operator."""
        unknowns = self._model.unknowns

        def other(node: Node) -> Any:
            if node.op == "unknown":
                return self._values[unknowns.index(node.value)]
            if is_change(node):
                return 0.0 if changes is None else changes[unknowns.index(node.args[0].value)]
            return operate(node, np.broadcast_to(evaluate(node.args[0], points, other), _SAMPLES))

        rows = [np.broadcast_to(evaluate(node, points, other), _SAMPLES) for node in nodes]
        return np.where(np.isfinite(rows), rows, 0)

    def _mixings(self) -> Array:
        """The skew matrices K for which the change of F along K u combines the rows of F.

        Such a K commutes with every operator, so a random matrix serves for each.
        """
        candidates = np.array(list(self._skew_matrices()))
        if not len(candidates):
            return candidates
        matrices: dict[tuple[str, Any], Array] = {}

        def operate(node: Node, values: Array) -> Array:
            key = node.op, node.value
            if key not in matrices:
                size = _SAMPLES**0.5 * self._widths.get(node.value, 1.0)
                matrices[key] = self._random.standard_normal((_SAMPLES, _SAMPLES)) / size
            return np.asarray(matrices[key] @ values)

        parts = []
        for nodes in (self._residuals, *self._edges.values()):
            steady = tuple(map(_without_rates, nodes))
            rows = self._rows(steady, self._points, operate)
            weights = 1 / _unit_rows(rows).max(axis=0)
            weights = weights / np.array([length(row) or 1.0 for row in rows * weights])[:, None]
            span, varied = np.linalg.qr((rows * weights).T)[0], tuple(map(variation, steady))
            changes = weights * np.array(
                [self._rows(varied, self._points, operate, k @ self._values) for k in candidates]
            )
            parts.append(changes - (changes @ span.conj()) @ span.T)
        if isinstance(self._model, Remainder):  # whose limits have to stay
            ends = np.transpose([limit(0.0) for limit in self._model.limits])
            parts.append(candidates @ ends / (length(ends) or 1.0))
        breaches = np.concatenate([part.reshape(len(candidates), -1) for part in parts], axis=1)
        breaches = np.concatenate([breaches.real, breaches.imag], axis=1)
        combinations_, values, _ = np.linalg.svd(breaches, full_matrices=False)
        return np.tensordot(combinations_.T[values < _EXACT], candidates, 1)

    def _skew_matrices(self) -> Iterator[Array]:
        """A basis of the skew-Hermitian matrices that keep each mass that is fixed."""
        equations, count = self._equations, len(self._values)
        for a, b in combinations_with_replacement(range(count), 2):
            keeps = equations.squares and (equations.groups[:, a] == equations.groups[:, b]).all()
            unit = np.zeros((count, count))
            unit[a, b] = 1
            if keeps or not len(equations.masses):
                yield from [unit - unit.T] * (a != b)
                yield from [1j * np.sign(unit + unit.T)] * (not equations.real)

    def _centers(self) -> Iterator[dict[str, float]]:
        """Where the axis of a rotation may be: at 0, or amid the landmarks of the coefficients."""
        coordinates = self._model.coordinates
        yield dict.fromkeys(coordinates, 0.0)
        marks = [landmarks(self._residuals, name) for name in coordinates]
        yield {
            x: float(np.median(m)) if len(m) else 0.0
            for x, m in zip(coordinates, marks, strict=True)
        }

    def _turns(self, a: str, b: str, center: Mapping[str, float]) -> bool:
        """Whether the symbol of the equation stays the same when x and ξ are turned together."""
        coordinates = self._model.coordinates
        waves = {x: self._random.standard_normal(_SAMPLES) / self._widths[x] for x in coordinates}

        def turned(vector: Mapping[str, Any], about: Mapping[str, float]) -> dict[str, Any]:
            z = (vector[a] - about[a] + 1j * (vector[b] - about[b])) * np.exp(1j * _ANGLE)
            return {**vector, a: about[a] + z.real, b: about[b] + z.imag}

        def symbol(points: Mapping[str, Any], wave: Mapping[str, Array]) -> Array:
            xi = np.stack([wave[x] for x in coordinates], axis=-1)

            def operate(node: Node, values: Array) -> Array:
                if node.op not in OPERATORS:
                    return values
                return np.asarray(symbol_of(node.op, node.value, xi, coordinates) * values)

            conditions = (node for nodes in self._edges.values() for node in nodes)
            return self._rows((*self._residuals, *conditions), points, operate)

        before = symbol(self._points, waves)
        after = symbol(turned(self._points, center), turned(waves, dict.fromkeys(waves, 0.0)))
        sizes = np.abs(before) + np.median(np.abs(before), axis=1, keepdims=True)
        return bool((np.abs(after - before) <= _EXACT * sizes).all())


def _unit_rows(rows: Array) -> Array:
    """Each row over the median of its moduli, but no entry below 1: a far wall must not rule."""
    typical = np.median(np.abs(rows), axis=1, keepdims=True)
    return np.asarray(np.maximum(np.abs(rows) / np.where(typical, typical, 1.0), 1.0))


def _without_rates(node: Node) -> Node:
    """An expression with every derivative in time set to 0."""
    if is_change(node):
        return Node("number", (), 0.0)
    if not any(map(is_change, walk(node))):
        return node
    return Node(node.op, tuple(map(_without_rates, node.args)), node.value)
