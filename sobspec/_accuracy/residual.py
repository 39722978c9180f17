"""The part of the residual that lies beyond even the companion's space.

Polynomial coefficients and derivatives couple only neighbouring modes, so what they send beyond a
basis has crossed its last modes and shows there. Other products need not: a fine lattice, a jump
or a harmonic of a fast wave puts content far beyond at once. That content is found on a grid.
"""

from functools import cached_property
from math import inf, pi, prod
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import length_of, tail_modes, tails
from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import holding
from sobspec._equations.model import Model
from sobspec._expressions.algebra import ZERO, add, multiply
from sobspec._expressions.tree import Node
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.grid import Grid
from sobspec._galerkin.pointwise import Pointwise
from sobspec._galerkin.system import System

_NOISE = 1e-12  # of a product: what the quadrature's own error leaves beyond the basis
_SAFETY = (
    2  # where coefficients are rough, this part is most of the error, and is known to a factor
)
_MOST_POINTS = 2**21  # of a grid of panels. Beyond that, the nodes show what they alias
_ABOVE_NOISE = 100  # times its tail: where a series is lower, it may be all error
_SKIPPED = 30  # times its last modes: a part beyond that is larger has not come through them


class Flux(NamedTuple):
    """A product in the equation, and the number of derivatives that are then taken of it."""

    product: Node
    derivatives: int


def fluxes(model: Model) -> list[Flux]:
    """The terms that are not banded, added up by their row and their outer derivatives."""
    groups: dict[tuple[int, int], list[Node]] = {}
    for row, (terms, rest) in enumerate(zip(model.linear, model.rest, strict=True)):
        nodes = [t.node() for t in terms if any(link.op == "function" for link in t.chain)]
        for node in (*nodes, *(rest.args if rest.op == "+" else (rest,))):
            product, derivatives = _inside_derivatives(node)
            if product != ZERO:
                groups.setdefault((row, derivatives), []).append(product)
    return [Flux(add(parts), derivatives) for (_, derivatives), parts in groups.items()]


def _inside_derivatives(node: Node) -> tuple[Node, int]:
    """f and k, where the node is k derivatives of f."""
    if node.op == "d" and node.args[0].op != "unknown":
        product, count = _inside_derivatives(node.args[0])
        return product, count + 1
    if node.op == "*" and len(node.args) == 2 and node.args[0].op == "number":
        product, count = _inside_derivatives(node.args[1])
        return multiply(node.args[0], product), count
    return node, 0


class Forcing(NamedTuple):
    """The errors that the residual beyond a space causes, relative to the solution."""

    present: float = 0.0  # the waves that it forces now, in the max norm
    rate: float = 0.0  # at which it adds errors that stay
    frequency: float = 0.0  # ω, where that was needed


class Residual:
    """Measures (1 − P) F(w), where P projects on the space of a system in L².

    Beyond the space every wave is shorter than its last, and changes at a rate of at least ω. A
    residual r there forces a wave of size r/ω. Content that has skipped the last modes may be
    anywhere, even in resonance, and counts in full for as long as it acts.
    """

    def __init__(self, system: System, terms: list[Flux], duration: float) -> None:
        self._system, self._duration = system, duration
        self._fluxes = terms if all(frame.family.pointwise for frame in system.space) else []

    @cached_property
    def _wave_numbers(self) -> list[float]:
        """The largest that each axis holds."""
        points = (frame.points(max(frame.size, 2)) for frame in self._system.space)
        return [pi / float(np.diff(x).min()) for x in points]

    def _slowest_beyond(self, state: Array, t: float) -> float:
        """ω: the rate of change of noise in the last modes, along the axis where that is least."""
        system, size, rates = self._system, length(state), []
        velocity = system.velocity(state, t)
        for axis, frame in enumerate(system.space, -len(system.space)):
            wave, growth = np.zeros_like(state), 1.0
            for part in tail_modes(frame, axis):
                wave[part] = noise(state.shape)[part]
            for _ in range(2):  # twice, since in a system one unknown may be another's rate
                step = EPS**0.5 * size / (length(wave) or inf)
                wave = system.velocity(state + step * wave, t) - velocity
                growth *= length(wave) / (EPS**0.5 * size)
            rates.append(growth**0.5)
        return max(min(rates), 1 / self._duration)

    def __call__(self, state: Array, t: float, frequency: float) -> Forcing:
        """`frequency` is ω, if it has been found in this space before, and else 0."""
        if not (self._fluxes and length(state)):
            return Forcing(frequency=frequency)
        adjacent, skipped = self._beyond(state, t)
        if not adjacent:
            return Forcing(0.0, skipped, frequency)
        frequency = frequency or self._slowest_beyond(state, t)
        # Waves no shorter than the last ones have a max norm of √(ξ/π) times their L² norm, and a
        # solution that fills a Hermite basis has one of about 1/√scale times its own.
        frames = zip(self._wave_numbers, self._system.space, strict=True)
        sharpness = prod(xi * frame.scale / pi for xi, frame in frames) ** 0.5
        return Forcing(_SAFETY * sharpness * adjacent / frequency, skipped, frequency)

    @cached_property
    def _pointwise(self) -> Pointwise:
        return self._on_grid([flux.product for flux in self._fluxes])

    @cached_property
    def _witnesses(self) -> Pointwise:
        """Each product without its derivatives, and then the modulus of the solution."""
        unknowns = (Node("unknown", (), name) for name in self._system.model.unknowns)
        modulus = add(Node("abs", (unknown,)) for unknown in unknowns)
        return self._on_grid([*(_underived(flux.product) for flux in self._fluxes), modulus])

    def _on_grid(self, nodes: list[Node]) -> Pointwise:
        fine = self._system.pointwise(nodes)
        return (
            fine if prod(fine.grid.shape) <= _MOST_POINTS else self._system.pointwise(nodes, False)
        )

    def _beyond(self, state: Array, t: float) -> tuple[float, float]:
        """The relative L² norms of r: what has come through the last modes, and what has not."""
        adjacent, skipped = 0.0, 0.0
        for k, values in enumerate(self._pointwise.values(state, t)):
            beyond, skips = self._outside(self._pointwise.grid, values)
            size = beyond * max(self._wave_numbers) ** self._fluxes[k].derivatives / length(state)
            if skips and self._is_confirmed(k, state, t):
                skipped += size
            else:
                adjacent += size
        return adjacent, skipped

    def _is_confirmed(self, k: int, state: Array, t: float) -> bool:
        """Whether a flux also skips the last modes without two things that only make it seem to.

        A Galerkin solution makes the projection of its highest term smooth, however rough the
        coefficient; so derivatives are left out. And a steep wall magnifies the noise at the end
        of the basis; so the product is faded out where the solution is no more than that.
        """
        *products, modulus = self._witnesses.values(state, t)
        noise_level = _ABOVE_NOISE * max(sum(tails(self._system.space, state)), EPS) * modulus.max()
        return self._outside(
            self._witnesses.grid, products[k] * np.exp(-((noise_level / modulus) ** 2))
        )[1]

    def _outside(self, grid: Grid, values: Array) -> tuple[float, bool]:
        """The L² norm of a function beyond the space, and whether that dwarfs its last modes."""
        series = grid.analyse(values)
        beyond = length((values - grid.synthesise(series)) * np.sqrt(grid.weights))
        if not beyond > _NOISE * length(series):
            return 0.0, False
        frames = enumerate(holding(self._system.space, series), -series.ndim)
        last = sum(length_of(series, tail_modes(frame, axis)) for axis, frame in frames)
        return beyond, beyond > _SKIPPED * last


def _underived(node: Node) -> Node:
    """The expression without its derivatives."""
    if node.op == "d":
        return _underived(node.args[0])
    return Node(node.op, tuple(map(_underived, node.args)), node.value)
