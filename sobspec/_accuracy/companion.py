"""The companion: the same equation in more modes, tested in L², with a sharper method in time."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from math import ceil, inf

import numpy as np

from sobspec._accuracy.tails import heights, last_modes, length_of
from sobspec._arrays import EPS, Array, length, squared
from sobspec._bases.family import Family
from sobspec._bases.frame import Space
from sobspec._bases.tables import table
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.norms import L2
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.system import System
from sobspec._galerkin.transfer import fitted
from sobspec._integrators import registry
from sobspec._integrators.protocol import Integrator, Request, Stages, Step

# The further modes along an axis, as a share of its size and at the least: on the line, and in more
# dimensions. Enough to halve the error of exp(−c√n), the slowest spectral rate, even at 1e-3.
_MORE_ON_THE_LINE, _MORE = (1 / 4, 12), (1 / 6, 4)
_MORE_IN_A_PIECE = 4  # both parities, twice
_SMOOTHINGS = 3  # implicit steps: after one, the rate of change of a wave is still white
_ROUNDINGS = 100  # of a state, that a step with a dense matrix of pieces leaves in its last modes
_PASSED_ON = 30  # times as many where u_t is driven by u_xx: the fastest rates over the usual ones
_DRIFT = 2  # times its typical size, a rounding error that all entries share
OVERFLOW = 1e150  # a state of this size cannot be squared


def enlarged(space: Space) -> Space:
    """The same frames with more modes. Sizes are even, so that they hold conjugates too."""
    share, least = _MORE_ON_THE_LINE if len(space) == 1 else _MORE
    more = [max(share * f.size, least, _MORE_IN_A_PIECE * f.family.strands) for f in space]
    pairs = zip(space, more, strict=True)
    return tuple(f._replace(size=2 * ceil((f.size + count) / 2)) for f, count in pairs)


@table
def _pedestal(family: Family, size: int) -> Array:
    """The constant function in a basis, tapered off smoothly, with a unit norm if it has one."""
    series = np.nan_to_num(family.integrals(size)).conj()
    series = series * np.cos(np.pi / 2 * family.degrees(size) / size) ** 2
    return np.asarray(series / (length(series) or 1.0))


def _stray(space: Space, unknowns: int) -> Array:
    """The shape given to errors whose own is not known, with a norm of about 1 for each unknown.

    It is white noise, which has a part in every mode, on a pedestal. The modes that diffusion and
    gain single out are positive, so one sample of noise may miss them, and a pedestal cannot.
    """
    white = noise((unknowns, *(frame.size for frame in space)))
    pedestal = reduce(np.multiply.outer, [_pedestal(f.family, f.size) for f in space])
    return np.asarray(white * (unknowns**0.5 / length(white)) + pedestal)


class Companion:
    """The companion's equations for one space of the solution. Its state is passed in and out."""

    def __init__(self, integrator: Integrator, state: Array) -> None:
        """For the solution's `integrator`, and its state."""
        self.inner = integrator.system.space
        self.space = enlarged(self.inner)
        self.system: System = integrator.system.on(self.space, L2)
        self.integrator = registry.reference(integrator, self.system, self.padded(state))
        pairs = enumerate(zip(self.space, self.inner, strict=True), -len(self.space))
        self._further = [last_modes(wide, axis, wide.size - f.size) for axis, (wide, f) in pairs]
        self._noise = self.system.project(self.padded(_stray(self.inner, len(state))))
        if self.system.confinement:
            self._noise = self._slow_part(self._noise, integrator.demands.interval)
        self._signs = np.sign(noise(self.system.shape))

    def _slow_part(self, stray: Array, time: float) -> Array:
        """Noise without what changes much faster than in that time, at its size for each unknown.

        The shortest waves at the ends of pieces are far faster than any that the solution has. In
        white noise they would be most of the height, and a wave equation would magnify them.
        """
        assert self.system.confinement
        pencil = self.system.frozen(self.system.model.start)
        slow = self.system.confinement.constraints.confined(stray)
        with suppress(SolveError):
            solve = pencil.solver(np.array([time / _SMOOTHINGS]), exact=False)
            for _ in range(_SMOOTHINGS):
                slow = solve(pencil.weigh(slow)[None, None])[0, 0]
        return np.array([part / (length(part) or 1.0) for part in slow])

    def padded(self, states: Array) -> Array:
        """States of the solution's space, as states of this one."""
        return fitted(self.space, states)

    def step(
        self,
        state: Array,
        t: float,
        h: float,
        request: Request,
        guess: Stages | None,
        breaks: Sequence[float],
    ) -> Step:
        """One step, or several that land on the `breaks` inside it."""
        if guess is not None:
            guess = guess._replace(increments=self.padded(guess.increments))
        step = self.integrator.across(state, t, h, request, guess, breaks)
        if not length(step.state) <= OVERFLOW:
            raise SolveError("the solution overflowed")
        return step

    def least_resolved(self, states: Array) -> Array:
        """Of a stack of states, the one with the largest share beyond the solution's space."""
        energy = squared(states * (1 / (length(states) or 1.0)))
        parts = [energy[part] for subscripts in self._further for part in subscripts]
        beyond = sum(part.reshape(len(states), -1).sum(axis=1) for part in parts)
        whole = energy.reshape(len(states), -1).sum(axis=1)
        return np.asarray(states[(beyond / np.where(whole, whole, 1.0)).argmax()])

    def shares_beyond(self, state: Array) -> list[float]:
        """For each axis, the relative L² norm of the modes that the solution's space lacks."""
        size = length(state) or 1.0
        return [length_of(state, subscripts) / size for subscripts in self._further]

    def height_beyond(self, state: Array, gains: Array | float = 1.0) -> float:
        """The relative max norm of the part that the solution's space lacks, times its gains."""
        lacking = state - self.padded(fitted(self.inner, state))
        peak, beyond = heights(self.space, state, gains * lacking)
        return beyond / (peak or 1.0)

    def height_of_rounding(self, state: Array, gains: Array | float) -> float:
        """The relative max norm of the noise that rounding leaves in a state, times its gains."""
        white = self._signs * (length(state) / state.size**0.5)
        peak, height = heights(self.space, state, gains * white)
        rows = zip(self.system.model.unknowns, self.system.model.linear, strict=True)
        is_passed_on = any(t.order and t.unknown != name for name, row in rows for t in row)
        return _ROUNDINGS * (_PASSED_ON if is_passed_on else 1) * EPS * height / (peak or 1.0)

    def _noise_like(self, state: Array) -> Array:
        """Noise in the solution's modes, for each unknown as large as it is."""
        sizes = length(state) if len(state) == 1 else np.array([length(part) for part in state])
        return np.asarray((self._noise.T * sizes).T)

    def _like(self, state: Array) -> Array:
        """The shape of an error like the state. No error changes a value that an edge is given.

        One that did would be a jump there, which a wave equation magnifies without bound.
        """
        confinement = self.system.confinement
        is_driven = confinement and confinement.driving.has_lift
        return confinement.constraints.unlifted(state) if confinement and is_driven else state

    def perturbed(self, state: Array, relative: float, shares: Array | float = 1.0) -> Array:
        """The state with an error of which only the max norm is known, and each unknown's share.

        Half of it is noise, which finds whatever the equation amplifies. Half is like the state,
        and lasts as long as that does.
        """
        if not (relative and length(state)):
            return state
        error = self._noise_like(state)
        peak, height = heights(self.space, state, error)
        error = (error.T * shares).T
        return np.asarray(state + relative / 2 * (peak / height * error + self._like(state)))

    def rounding_rate(self, state: Array, t: float) -> float:
        """The relative error that rounding adds in a unit of time.

        Each entry of A is off by ε, in the solution's equations and in these alike, so their
        difference would not show it. That is a residual ε|A||u| which acts all the time, even on
        a steady state. Random signs keep the terms of A u from cancelling, and so measure it.
        The next modes are mixed in, since terms may also have cancelled within an entry.
        """
        operator = self.system.frozen(t).operator if self.system.confinement else None
        reduced = operator and operator.reduced
        if operator and reduced and not self.integrator.is_exact:  # no dense matrix is used
            vector = operator.flatten(self.system.unlifted(state, t))[None]
            share = length(vector) / (length(state) or inf)
            return _DRIFT * EPS * share * float(reduced.rounding(vector)[0])
        mixed = (state + np.roll(state, 1, tuple(range(1, state.ndim)))) * (self._signs / 2**0.5)
        scrambled = self.system.pencil.unweigh(self.system.linear(mixed, t))
        if self.system.confinement and (size := length(state)):
            # On pieces nearly all of that is in the fastest modes, where it does not add up.
            return EPS * float(np.vdot(np.abs(mixed) / size, np.abs(scrambled) / size))
        return EPS * length(scrambled) / (length(state) or inf)

    def rounded(self, state: Array, relative: float) -> Array:
        """The state with the rounding of a step to come, before the equation acts on that."""
        noisy = (EPS + relative) * self._noise_like(state)
        return np.asarray(state + (noisy + _DRIFT * relative * self._like(state)))
