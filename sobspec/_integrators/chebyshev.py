"""The exponential of a fixed Hermitian or skew-Hermitian operator, as a Chebyshev series."""

from functools import cached_property
from math import ceil, log

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._equations.model import Model
from sobspec._equations.semilinear import semilinear
from sobspec._expressions.algebra import ZERO, add, multiply, subtract
from sobspec._expressions.tree import Node, number
from sobspec._galerkin.pseudospectral.terms import Terms
from sobspec._galerkin.system import System
from sobspec._integrators.on_mesh import OnMesh
from sobspec._integrators.protocol import Need, Request
from sobspec._kernels.engine import Action
from sobspec._kernels.formulas import field, scalar, table

_LONGEST = 4000  # h times the spectrum's radius: a longer series for waves is no more efficient
_CANCELLATION = 3  # e-folds by which a state may fall behind the top of the spectrum in one series


class Chebyshev(OnMesh):
    """For u_t = σ H u with σ = 1 or i, where H = p(∂) + V(x) has its spectrum in c ± r:

        exp(hσH) = Σ_k a_k T_k((H − c)/r),     a_k the Chebyshev coefficients of exp(hσ(c + ry)).

    Waves take a little over hr terms, and diffusion the root of that. The range of p and of V
    bounds the spectrum. Tal-Ezer and Kosloff, Journal of Chemical Physics 81 (1984).
    """

    name = "exponential"
    merit = "it is exact for this linear equation, and cheaper than steps"
    orders = (0,)
    needs = frozenset({Need.MESH, Need.LINEAR_AUTONOMOUS})

    @classmethod
    def suits(cls, system: System) -> bool:
        return Need.MESH.is_met_by(system) and bool(cls.unit_for(system.model))

    @staticmethod
    def unit_for(model: Model) -> complex:
        """σ, or 0 if the equation has not this form."""
        parts = semilinear(model)
        if not (model.is_linear_autonomous and len(model.unknowns) == 1 and parts.rates):
            return 0
        (gain, frequency), terms = parts.rates[0], parts.constant[0]
        if (
            gain == ZERO
            and parts.is_reversible
            and not any(t.scalar.real for t in terms if not t.chain)
        ):
            return 1j
        even = all(link.op == "d" for t in terms for link in t.chain) and all(
            len(t.chain) % 2 == 0 and not t.scalar.imag for t in terms
        )
        return 1 if frequency == ZERO and even else 0

    @property
    def label(self) -> str:
        return "exponential, as a Chebyshev series"

    @cached_property
    def _unit(self) -> complex:
        return self.unit_for(self.system.model)

    @cached_property
    def _symbol(self) -> Array:
        return np.asarray(self.mesh.symbols(self.parts.constant)[0][0] / self._unit).real

    @cached_property
    def _potential(self) -> Array:
        assert self.parts.rates
        return self.known.values(add(self.parts.rates[0]))

    @cached_property
    def _spectrum(self) -> tuple[float, float]:
        """c and r."""
        low, high = (float(end(self._symbol) + end(self._potential)) for end in (np.min, np.max))
        return (low + high) / 2, (high - low) / 2 or 1 / self.demands.duration

    def transforms(self, h: float) -> float:
        """Under diffusion a state may lie far below the potential's top, and so need pieces."""
        pieces = (
            1.0 if self._unit.imag else max(h * float(np.ptp(self._potential)) / _CANCELLATION, 1.0)
        )
        return pieces * self._terms(h / pieces)

    def _terms(self, h: float) -> float:
        span, digits = h * self._spectrum[1], -log(self.demands.tolerance * 1e-3)
        if self._unit.imag:
            return float(span + (digits**2 * span) ** (1 / 3) + digits / 4)
        return float((2 * digits * span) ** 0.5 + digits / 4)

    def _coefficients(self, h: float, accuracy: float) -> Array:
        """By interpolation. Those of waves are 2iᵏ J_k(hr), of modulus below 1 and slow to fall."""
        (center, radius), count = self._spectrum, 2 ** ceil(np.log2(2 * self._terms(h) + 64))
        angles = np.pi * np.arange(2 * count) / count
        shift = 1j * center if self._unit.imag else center + radius
        # 1 − cos θ, without the cancellation that a wide spectrum would magnify.
        y = np.cos(angles) if self._unit.imag else -2 * np.sin(angles / 2) ** 2
        series = np.fft.fft(np.exp(h * radius * self._unit * y))[:count] / count
        series[0] /= 2
        rounding = 4 * EPS * max(h * radius, 1) ** 0.5 if self._unit.imag else EPS
        kept = np.flatnonzero(np.abs(series) > max(accuracy / count**0.5, rounding))[-1] + 2
        return np.asarray(series[:kept] * np.exp(h * shift))

    @cached_property
    def _arrays(self) -> tuple[list[Array], Array, Array]:
        """The last two terms; the sum; and its next coefficient with the recurrence's factor."""
        mesh = self.mesh
        return [mesh.new_waves(), mesh.new_waves()], mesh.new_waves(), np.zeros(2, complex)

    @cached_property
    def _programs(self) -> list[Action]:
        """T_(k+1) = 2 y T_k − T_(k−1) in place of T_(k−1), for even and for odd k."""
        mesh, (center, radius), (last, total, numbers) = self.mesh, self._spectrum, self._arrays
        assert self.parts.rates
        potential = multiply(add(self.parts.rates[0]), Node("unknown", (), mesh.model.unknowns[0]))
        symbol = table(mesh.engine.copy(self._symbol - center, mesh.wave_shape))
        programs = []
        for now, before in (last, last[::-1]):
            terms = Terms(mesh, self.known, [potential], [now])
            image = add([multiply(symbol, field(now)), *terms.formulas])
            new = subtract(multiply(number(1 / radius), scalar(numbers, 1), image), field(before))
            summed = add([field(total), multiply(scalar(numbers), new)])
            programs.append(
                mesh.engine.program(
                    terms.actions + mesh.engine.assign((before, new), (total, summed))
                )
            )
        return programs

    def _series(self, h: float, accuracy: float) -> None:
        (first, second), total, numbers = self._arrays
        coefficients, programs = self._coefficients(h, accuracy), self._programs
        first[...], second[...], numbers[1] = total, 0, 1
        total *= coefficients[0]
        for k, coefficient in enumerate(coefficients[1:].tolist()):
            numbers[0] = coefficient
            programs[k % 2]()
            numbers[1] = 2

    def _advance(self, h: float, accuracy: float) -> None:
        """One series, or two of half the length if that would be too long or lose digits."""
        (center, radius), total = self._spectrum, self._arrays[1]
        start = total.copy()
        if self._terms(h) < _LONGEST:
            self._series(h, accuracy)
            top = 0.0 if self._unit.imag else h * (center + radius)
            if (
                not np.abs(total).max() < np.exp(top - _CANCELLATION) * np.abs(start).max()
                or not self._unit.real
            ):
                return
        total[...] = start
        for _ in range(2):
            self._advance(h / 2, accuracy / 2)

    def march(self, state: Array, t: float, h: float, count: int, request: Request) -> Array:
        total = self._arrays[1]
        self.mesh.load(state[0], total)
        self._advance(h * count, request.accuracy)
        return self.mesh.unload([total])
