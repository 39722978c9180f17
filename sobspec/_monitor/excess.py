"""The norms and integrals of a solution with limits at infinity, whose own may be infinite.

Each is that of the excess over the limits: over the left one for x < 0, and the right one for
x > 0. That does not depend on how the solution is split, and is the usual value wherever that
exists. So ∫f stands for ∫ (f − f∞), and the norms are those of u − u∞ and of the derivatives of u.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import sqrt

import numpy as np

from sobspec._arrays import Array, length, squared
from sobspec._bases import panels
from sobspec._bases.frame import Space
from sobspec._equations.limits.limit import TIME, uniform
from sobspec._equations.limits.remainder import Remainder
from sobspec._equations.model import Model
from sobspec._equations.settings import Norm, Settings
from sobspec._equations.survey import sample, sample_axis
from sobspec._errors import InputError
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import ZERO, add, apply, multiply, substitute, subtract
from sobspec._expressions.structure import general_parts
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.grid import Line
from sobspec._galerkin.pointwise import Pointwise
from sobspec._monitor.meter import Meter
from sobspec._monitor.snapshot import Measures, Snapshot

_PANELS = 7  # edges across a background: each panel spans two of its widths
_DIVERGES = 1e-6  # of ∫|f|: an integral that gets more from its outermost panels has no value
_ROUNDING = 1e-12  # an imaginary part below this share of ∫|f| is that of the arithmetic


def meter_of(
    model: Model, settings: Settings, space: Space, norm: Norm, real: bool, times: Sequence[float]
) -> Meter:
    """The meter that suits the model."""
    kind = ExcessMeter if isinstance(model, Remainder) else Meter
    return kind(model, settings, space, norm, real, times)


class ExcessMeter(Meter):
    """Measures u = b + v from states of v, which are series in the coordinate y of the leg."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        space: Space,
        norm: Norm,
        real: bool,
        times: Sequence[float] = (0.0,),
    ) -> None:
        assert isinstance(model, Remainder)
        self._split, (self._name,) = model, model.coordinates
        unknowns = [Node("unknown", (), name) for name in model.unknowns]
        mass = add(unknowns) if real else add(map(_squared, unknowns))
        self._given = {"mass": mass, **settings.integrals}
        self._asked = set(settings.integrals)
        self._own, (self._span,) = unknowns, model.domain.spans
        integrals = {name: self._decaying(name) for name in self._given}
        super().__init__(model, replace(settings, integrals=integrals), space, norm, real, times)

    def _in_frame(self, node: Node) -> Node:
        """With x written in terms of y."""
        leg, y = self._split.leg, Node("name", (), self._name)
        travelled = multiply(number(leg.speed), subtract(TIME, number(leg.since)))
        return substitute(node, {y: add([y, travelled, number(leg.offset)])})

    def _on_grid(self, nodes: Sequence[Node], finer: bool = False) -> Pointwise:
        weights = [weight for norm in self._norms.values() for weight in norm.weights]
        given = map(self._in_frame, [*self._given.values(), *weights])
        features = [part for node in given for part in general_parts(node)]
        return super()._on_grid([self._split.packed(node, features) for node in nodes], finer)

    @cached_property
    def _apart(self) -> dict[str, Node]:
        """None: `_known_part` takes what lies beyond the basis."""
        return {}

    def _decaying(self, name: str) -> Node:
        """An integrand, less the known function that it tends to."""
        model, key = self._split, f"integrals.{name}"
        for limit in model.limits:
            limit.require_settled([self._given[name]], key)
        node = self._in_frame(self._given[name])
        far = model.blend([limit.inserted(uniform(node)) for limit in model.limits])
        return subtract(model.inserted(node, key), far)

    @cached_property
    def _ends(self) -> dict[str, list[Node]]:
        """The limits of each integrand."""
        limits = self._split.limits
        return {k: [s.inserted(s.far(node)) for s in limits] for k, node in self._given.items()}

    @cached_property
    def _imbalances(self) -> dict[str, tuple[list[Node], Array]]:
        """For integrands that vary with x at the limits: by how much, and edges that resolve it."""
        found = {name: self._split.imbalances(node) for name, node in self._given.items()}
        ends = [self._span.end(side) for side in self._span.sides]
        return {
            name: (sides, sample_axis(sides, self._name, ends))
            for name, sides in found.items()
            if any(side != ZERO for side in sides)
        }

    def _within(self, *edges: Array) -> Array:
        """The edges together, as far as they lie in the domain."""
        return np.unique(np.clip(np.concatenate(edges), *self._span[:2]))

    def _known_part(self, name: str, t: float) -> tuple[complex, float]:
        """The excess of the known function that `_decaying` has subtracted, and its size."""
        background = self._split.background(t)
        center = background.center + self._split.leg.shift(t)
        left, right = (evaluate(node, {"t": t}) for node in self._ends[name])
        total = complex((left - right) * center)
        if name not in self._imbalances:
            return total, abs(total)
        sides, edges = self._imbalances[name]
        step = background._replace(center=center, left=np.eye(2)[0], right=np.eye(2)[1])
        x, weights = panels.rule(self._within(edges, step.probes(_PANELS)))
        weights = weights * self._span.sphere * x ** max(self._span.dimension - 1, 0)
        values = [np.nan_to_num(sample(node, {self._name: x, "t": t}) + 0 * x) for node in sides]
        parts = weights * (step._replace(bump=np.zeros(2))(x) * values).sum(axis=0)
        size = float(np.abs(parts).sum())
        outermost = [-side for side in (0, 1) if side not in self._span.sides]
        if np.abs(parts.reshape(-1, panels.POINTS)[outermost]).sum() > _DIVERGES * size:
            raise InputError(
                "the integrand approaches its limits too slowly for the integral to exist, or to "
                "be found.",
                "Give it a factor that decays.",
                f"integrals.{name}",
            )
        return total + complex(parts.sum()), abs(total) + size

    def integrals(
        self, state: Array, t: float, finer: bool = False
    ) -> dict[str, tuple[complex, float]]:
        found: dict[str, tuple[complex, float]] = {}
        for name, (value, size) in super().integrals(state, t, finer).items():
            known, more = self._known_part(name, t)
            value, size = value + known, size + more
            found[name] = (value.real if abs(value.imag) <= _ROUNDING * size else value), size
        return found

    def doubtful_integrals(
        self, state: Array, error: Array, t: float, accuracy: float
    ) -> list[str]:
        return [
            k for k in super().doubtful_integrals(state, error, t, accuracy) if k in self._asked
        ]

    def sensitivity(self, name: str, state: Array, t: float) -> float:
        """A norm of the excess has errors in proportion to u, however small it is."""
        return super().sensitivity(name, state, t) if name in self._given else length(state)

    @cached_property
    def _slopes(self) -> Pointwise:
        """For each norm, the integrand of its terms with derivatives."""
        nodes = []
        for norm in self._norms.values():
            parts, derivatives = [], self._own
            for weight in norm.weights[1:]:
                derivatives = [Node("d", (node,), self._name) for node in derivatives]
                parts += [multiply(self._in_frame(weight), _squared(d)) for d in derivatives]
            nodes.append(self._split.inserted(add(parts), "norm"))
        return self._on_grid(nodes)

    @cached_property
    def _panels(self) -> tuple[Array, Line]:
        """Edges in y beyond which u is at its limits, and the quadrature between them."""
        (frame,) = self.space
        across = self._split.background(self._split.start).probes(_PANELS)
        edges = self._within(frame.center + frame.scale * frame.family.edges(frame.size), across)
        return edges, Line(frame, 0, (edges - frame.center) / frame.scale)

    def _excess(self, state: Array, t: float) -> tuple[Array, Array]:
        """Points in x, and the share of each in ∫|u − u∞|². The panel with the jump is split."""
        (edges, line), background = self._panels, self._split.background(t)
        origin = -self._split.leg.shift(t)
        if self._span.sides:  # there is one limit, and no jump
            values = line.synthesise(state, -1) + (background(line.points).T - background.left).T
            return line.points, line.weights * squared(values).sum(axis=0)
        after = int(np.searchsorted(edges, origin))
        near, weights = panels.rule(np.union1d(edges[max(after - 1, 0) : after + 1], origin))
        kept = np.arange(len(line.points)) // panels.POINTS != after - 1
        y, weights = np.append(line.points[kept], near), np.append(line.weights[kept], weights)
        series = [line.synthesise(state, -1)[:, kept], self.space[0].evaluate(state, near)]
        values = np.concatenate(series, axis=1)
        ends = np.where(y < origin, background.left[:, None], background.right[:, None])
        values = (values.real if self.real else values) + (background(y) - ends)
        return y - origin, weights * squared(values).sum(axis=0)

    def __call__(self, state: Array, t: float) -> Measures:
        x, shares = self._excess(state, t)
        slopes, found = self._slopes, {}
        for (name, norm), values in zip(self._norms.items(), slopes.values(state, t), strict=True):
            plain = (shares * sample(norm.weights[0], {self._name: x})).sum()
            found[name] = sqrt(plain + np.vdot(slopes.grid.weights, values).real)
        return found | {name: value for name, (value, _) in self.integrals(state, t).items()}

    def snapshot(self, t: float, state: Array, error: float) -> Snapshot:
        """In the coordinate x."""
        shift, background = self._split.leg.shift(t), self._split.background(t)
        space = tuple(f._replace(center=f.center + shift) for f in self.space)
        background = background._replace(center=background.center + shift)
        return replace(super().snapshot(t, state, error), space=space, background=background)


def _squared(node: Node) -> Node:
    return apply("^", apply("abs", node), number(2))
