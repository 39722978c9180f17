"""Splitting into the exact flows of the symbol and of the pointwise terms."""

from functools import cached_property
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.semilinear import power_of, semilinear, summands
from sobspec._errors import InputError
from sobspec._expressions.algebra import ZERO, add, multiply
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.system import System
from sobspec._integrators.engines import compositions
from sobspec._integrators.on_mesh import OnMesh
from sobspec._integrators.protocol import Demands, Need, Request
from sobspec._kernels.engine import Action
from sobspec._kernels.formulas import field, scalar, table

_NOT_ZERO = 1e-200  # added to the argument of φ₁(z) = (exp(z) − 1)/z, which is 1 there


def _flowed(state: Array, duration: Node, real: Node, imaginary: Node, factor: float) -> Node:
    exponent = add([multiply(duration, real), multiply(number(1j), duration, imaginary)])
    flow = [] if exponent == ZERO else [Node("exp", (exponent,))]
    return multiply(number(factor), *flow, field(state))


class Splitting(OnMesh):
    """For u_t = p(∂) u + g(x, t, |u|) u, whose two parts have exact flows:

        u₁ = exp(b_s h g) exp(a_s h p) ... exp(b₁ h g) exp(a₁ h p) exp(b₀ h g) u₀.

    A kick exp(bhg) acts on values and a drift exp(ahp) on waves, so a stage is one pair of
    transforms. Beyond order 2 some a are negative, which rules out diffusion. McLachlan and
    Quispel, Splitting Methods, Acta Numerica 11 (2002).
    """

    name = "splitting"
    merit = "the symbol and the pointwise terms each have an exact flow"
    orders = (2, 4, 6, 8)
    needs = frozenset({Need.MESH, Need.EXACT_KICK})

    def __init__(self, system: System, order: int, demands: Demands) -> None:
        super().__init__(system, order, demands)
        if order > 2 and not self.parts.is_reversible:
            raise InputError(
                f"splitting of order {order} takes steps back in time, which diffusion forbids.",
                "Use order 2, or the method etd.",
                "time.order",
            )
        schemes = compositions.KINETIC if self.parts.has_quadratic_kicks else compositions.GENERAL
        self._scheme = schemes[order]
        self._durations = np.zeros(2)  # of the present kick, and of the drift after it

    @classmethod
    def default_order(cls, system: System, demands: Demands) -> int:
        if not semilinear(system.model).is_reversible:
            return 2
        return super().default_order(system, demands)

    @property
    def stages(self) -> int:
        return len(self._scheme.drifts)

    def transforms(self, h: float) -> float:
        return self.stages * len(self.system.model.unknowns)

    @cached_property
    def _arrays(self) -> list[tuple[Array, Array]]:
        """The values and the waves of each unknown."""
        values = [self.mesh.new_values() for _ in self.system.model.unknowns]
        return [(own, self.mesh.new_waves(own)) for own in values]

    def _kick(self) -> list[Action]:
        unknowns, duration = self.system.model.unknowns, scalar(self._durations)
        values = {name: own for name, (own, _) in zip(unknowns, self._arrays, strict=True)}

        def formula(rate: Node) -> Node:
            return self.known.formula(rate, lambda u: field(values[u.value]))

        rates = dict(zip(unknowns, self.parts.rates or (), strict=True))

        def mean(summand: Node) -> Node:
            """Over the kick: |u|ᵖ changes like exp(pat), whose mean is φ₁(pah)."""
            power = power_of(summand) if has_unknown(summand) else None
            if not power or rates[power[0]][0] == ZERO:
                return summand
            gain = multiply(number(power[1]), rates[power[0]][0])
            z = add([multiply(duration, formula(gain)), number(_NOT_ZERO)])
            return multiply(formula(summand), Node("/", (Node("expm1", (z,)), z)))

        def phase(rate: Node) -> Node:
            pairs = [(part, mean(part)) for part in summands(rate)]
            constant = add(part for part, averaged in pairs if averaged is part)
            return add(
                [formula(constant), *(averaged for part, averaged in pairs if averaged is not part)]
            )

        return self.mesh.engine.assign(
            *(
                (u, _flowed(u, duration, formula(a), phase(b), 1.0))
                for u, (a, b) in zip(values.values(), rates.values(), strict=True)
            )
        )

    def _table(self, values: Any) -> Node:
        if not np.any(values) or np.ptp(values) == 0:
            return number(np.ravel(values)[0])
        return table(self.mesh.engine.copy(values, self.mesh.wave_shape))

    @cached_property
    def _stage(self) -> Action:
        """A kick and a drift, from waves to waves."""
        mesh, arrays, duration = self.mesh, self._arrays, scalar(self._durations, 1)
        actions = [
            action for pair in arrays for action in mesh.backward(*pair[::-1])
        ] + self._kick()
        for k, ((values, waves), row) in enumerate(
            zip(arrays, mesh.symbols(self.parts.constant), strict=True)
        ):
            rates = self._table(np.real(row[k])), self._table(np.imag(row[k]))
            actions += mesh.forward(values, waves)
            actions += mesh.engine.assign((waves, _flowed(waves, duration, *rates, mesh.norm)))
        return mesh.engine.program(actions)

    def march(self, state: Array, t: float, h: float, count: int, request: Request) -> Array:
        stage, durations, (kicks, drifts) = self._stage, self._durations, self._scheme
        # The last kick of a step is taken with the first of the next.
        pairs = (h * np.transpose([[2 * kicks[0], *kicks[1:-1]], drifts])).tolist() * count
        pairs = [[h * kicks[0], h * drifts[0]], *pairs[1:], [h * kicks[-1], 0.0]]
        for series, (_, waves) in zip(state, self._arrays, strict=True):
            self.mesh.load(series, waves)
        for k in self.timed(t, h, count, self._scheme.times[:-1], closing=True):
            durations[0], durations[1] = pairs[k]
            stage()
        return self.mesh.unload([waves for _, waves in self._arrays])
