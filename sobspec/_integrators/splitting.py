"""Splitting into the exact flows of the symbol and of the pointwise terms."""

from collections.abc import Sequence
from functools import cached_property, partial, reduce

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.semilinear import power_of, semilinear, summands
from sobspec._equations.terms import Term
from sobspec._errors import InputError
from sobspec._expressions.algebra import ZERO, add, multiply
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.pseudospectral.convolutions import Convolutions
from sobspec._galerkin.pseudospectral.terms import Known
from sobspec._galerkin.system import System
from sobspec._integrators.engines import compositions
from sobspec._integrators.on_mesh import OnMesh
from sobspec._integrators.protocol import Demands, Need, Request
from sobspec._kernels.engine import Action
from sobspec._kernels.formulas import field, scalar, table

_NOT_ZERO = 1e-200  # added to the argument of φ₁(z) = (exp(z) − 1)/z, which is 1 there


def _flowed(state: Node, duration: Node, real: Node, imaginary: Node) -> Node:
    exponent = add([multiply(duration, real), multiply(number(1j), duration, imaginary)])
    return state if exponent == ZERO else multiply(Node("exp", (exponent,)), state)


def _at_nodes(
    known: Known, values: dict[str, Array], convolutions: Convolutions, rate: Node
) -> Node:
    """The formula of a rate, from the values of each unknown."""
    again = partial(_at_nodes, known, values, convolutions)
    return known.formula(
        rate, lambda u: field(values[u.value]) if u.op == "unknown" else convolutions(u, again)
    )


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
        self._shares = sorted({0.0, *self._scheme.drifts})  # of a step, that a drift may take
        self._durations = np.zeros(3)  # of the present kick, of the drift after it, and of a step
        self._choice = np.zeros(1, np.int64)  # of that drift among the shares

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

        before: list[Action] = []
        formula = partial(_at_nodes, self.known, values, Convolutions(self.mesh, before))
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

        kicks = [
            (u, _flowed(field(u), duration, formula(a), phase(b)))
            for u, (a, b) in zip(values.values(), rates.values(), strict=True)
        ]
        return before + self.mesh.engine.assign(*kicks)

    def _rates(self, symbol: Array, shape: tuple[int, ...]) -> list[Node]:
        """Its real and its imaginary part."""
        copy = self.mesh.engine.copy
        return [
            table(copy(own, shape)) if own.any() else ZERO for own in (symbol.real, symbol.imag)
        ]

    def _separated(self, terms: Sequence[Term]) -> Array | None:
        """If p is a sum of one part for each column and one for each row of the waves: both."""
        shape = self.mesh.wave_shape
        columns, rows = np.zeros(shape[-1], complex), np.zeros((*shape[:-1], 1), complex)
        for term in terms:
            symbol = reduce(np.multiply, map(self.mesh.symbol, term.chain), np.array([term.scalar]))
            if symbol.size == symbol.shape[-1]:
                columns += symbol.ravel()
            elif symbol.shape[-1] == 1:
                rows += symbol
            else:
                return None
        # Neither part is to gain what the other loses, or both could leave the range of floats.
        most = rows.real.max()
        return np.concatenate([columns + most, rows.ravel() - most])

    def _drift(self, unknown: int) -> tuple[list[Action], list[Action]]:
        """What is to be done once for each length of step, and what in each stage."""
        mesh, engine, (_, waves) = self.mesh, self.mesh.engine, self._arrays[unknown]
        if (parts := self._separated(self.parts.constant[unknown])) is None:
            symbol = np.asarray(mesh.symbols(self.parts.constant)[unknown][unknown])
            scaled, rates = (
                multiply(number(mesh.norm), field(waves)),
                self._rates(symbol, waves.shape),
            )
            return [], engine.assign((waves, _flowed(scaled, scalar(self._durations, 1), *rates)))
        exponents = np.outer(self._shares, parts)
        factors, norms = (
            engine.zeros(exponents.shape, complex),
            engine.zeros(exponents.shape, float),
        )
        norms[:, : waves.shape[-1]], norms[:, waves.shape[-1] :] = mesh.norm, 1
        flow = _flowed(
            table(norms), scalar(self._durations, 2), *self._rates(exponents, norms.shape)
        )
        return engine.assign((factors, flow)), engine.scale(waves, factors, self._choice)

    @cached_property
    def _programs(self) -> tuple[Action, Action]:
        """The tabulation of the drifts; and a kick and a drift, from waves to waves."""
        mesh, tabulation, stage = self.mesh, [], []
        for values, waves in self._arrays:
            stage += mesh.backward(waves, values)
        stage += self._kick()
        for k, (values, waves) in enumerate(self._arrays):
            once, each = self._drift(k)
            tabulation += once
            stage += mesh.forward(values, waves) + each
        return mesh.engine.program(tabulation), mesh.engine.program(stage)

    def march(self, state: Array, t: float, h: float, count: int, request: Request) -> Array:
        (tabulate, stage), (kicks, drifts) = self._programs, self._scheme
        durations, choice = self._durations, self._choice

        def lengths(kick: float, drift: float) -> tuple[float, float, int]:
            return h * kick, h * drift, self._shares.index(drift)

        # The last kick of a step is taken with the first of the next.
        stages = list(map(lengths, [2 * kicks[0], *kicks[1:-1]], drifts)) * count
        stages = [lengths(kicks[0], drifts[0]), *stages[1:], lengths(kicks[-1], 0.0)]
        durations[2] = h
        tabulate()
        for series, (_, waves) in zip(state, self._arrays, strict=True):
            self.mesh.load(series, waves)
        for k in self.timed(t, h, count, self._scheme.times[:-1], closing=True):
            durations[0], durations[1], choice[0] = stages[k]
            stage()
        return self.mesh.unload([waves for _, waves in self._arrays])
