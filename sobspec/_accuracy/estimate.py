"""The error of a run in time, from the residual in the true equation u′ = F(u).

The computed v has the residual r = F(v) − v′: the part of F(v) beyond its basis, its defect in time
and a jump at each move. Its error obeys e′ = F(v + e) − F(v) + r. That is solved in a larger space,
as the equation w′ = F(w) of a companion w = v + e, which owes nothing to how v was chosen. What
even that space lacks is added: the rest of its series, the residual beyond it, and distant traps.
"""

from collections.abc import Callable, Mapping, Sequence
from math import inf, log, log2
from typing import Any, NamedTuple

import numpy as np

from sobspec._accuracy.companion import Companion
from sobspec._accuracy.invariants import Conservation
from sobspec._accuracy.leakage import Leakage
from sobspec._accuracy.limits import in_whole
from sobspec._accuracy.residual import Forcing, Residual, fluxes
from sobspec._accuracy.tails import heights, remainder
from sobspec._accuracy.traps import Landscape, Trap
from sobspec._accuracy.weights import Weights
from sobspec._arrays import EPS, Array, length
from sobspec._galerkin.mass import Masses
from sobspec._galerkin.transfer import fitted, transfer
from sobspec._integrators.protocol import Integrator, Request, Stages

# |u − v| ≤ 2|w − v| as long as w is twice as accurate as v. It need not be where rough coefficients
# leave more beyond w than w has gained. Nor where the equation can magnify faint tails by many
# e-folds: there, rounding and the end of the basis set both errors.
_SAFETY, _SAFETY_IF_IN_DOUBT, _MANY_E_FOLDS = 2, 8, 7
_EVALUATION = 4 * EPS  # the rounding of summing a series
_UNDERFLOW = 1e-280  # a solution below this is zero, and has no relative error
_NO_DIGITS = 0.1  # more rounding than this tells nothing more
_NUDGE = 1e-9  # a relative change that stands above rounding, and stays linear while it grows
_HARMLESS = 1e-3  # of the tolerance


class Surroundings(NamedTuple):
    """What the estimate needs to know of a run, whatever its basis."""

    tolerance: float
    start: float
    end: float
    height: float  # of the initial value
    gain: float  # the fastest growth of a faint wave, at the solution or in a trap
    landscape: Landscape
    traps: list[Trap]
    conservation: Conservation

    def may_magnify(self, peak: float, t: float) -> bool:
        """Whether a faint wave may have gained many e-folds on a solution of that height by t."""
        own = log(peak / self.height) if peak and self.height else 0.0
        return self.gain * (t - self.start) - own > _MANY_E_FOLDS


class Error(NamedTuple):
    """The parts of the estimate, each in the max norm and relative to the solution."""

    difference: float  # from the companion, with the rest of its series
    beyond: float  # from the residual beyond the companion's space
    trapped: float  # in the traps that this space does not reach
    overlooked: float  # what the companion has lost sight of

    @property
    def total(self) -> float:
        total = sum(self) + _EVALUATION
        return total if total == total else inf


class Lookahead(NamedTuple):
    """The companion's step, before it is accepted."""

    state: Array
    least_resolved: Array  # of the states on the way, with its unknowns weighed
    forcing: Forcing
    stages: Stages | None = None
    failed: bool = False  # whether the companion could not take the step


class Totals(NamedTuple):
    """What has added up beside the companion's state. Plain data, for checkpoints."""

    masses: Sequence[float] = ()  # of the companion, at the start
    sizes: Sequence[float] = ()  # see Weights
    forced: float = 0.0  # see Forcing.present
    frequency: float = 0.0  # see Forcing.frequency
    beyond: float = 0.0  # the integral of Forcing.rate, and the sources that the basis misses
    overlooked: float = 0.0
    perturbed: float = 0.0  # the errors of unknown shape that were added to the companion
    rounding: float = 0.0  # likewise, of rounding


class ErrorEstimate:
    """Advances the companion beside a solution, and says how far that is from the truth."""

    def __init__(
        self,
        surroundings: Surroundings,
        integrator: Integrator,
        state: Array,
        series: Array,
        totals: Totals | None = None,
    ) -> None:
        """Beside the `integrator` and its `state`, starting from a longer `series`."""
        self._surroundings, self._totals = surroundings, totals or Totals()
        self._enter(integrator, state)
        self.state = self.companion.system.project(fitted(self.companion.space, series))
        self.weights = Weights(state, self._totals.sizes)
        self.trapped = 0.0  # a first look at Error.trapped, after the last step
        self.leakage = Leakage(surroundings.landscape, surroundings.traps, self.companion.space)

    def _enter(self, integrator: Integrator, state: Array) -> None:
        around, self._solution = self._surroundings, integrator
        self.companion = Companion(integrator, state)
        terms = fluxes(integrator.system.model)
        self._residual = Residual(self.companion.system, terms, around.landscape.duration)
        self._rounding_rate: float | None = None  # of the present state
        self._masses = Masses(self.companion.system, around.conservation.groups)

    @property
    def totals(self) -> Totals:
        return self._totals._replace(sizes=self.weights.sizes)

    def begin(
        self,
        state: Array,
        t: float,
        misfit: float,
        missed: float,
        data: Callable[..., Array] | None,
    ) -> None:
        """Count the errors that are there before the first step.

        The solution's `state` is off by `misfit`, and its basis lacks the share `missed` of the
        sources. `data` is the true initial value as a function, if it is known.
        """
        if misfit:
            self._perturb(max(misfit - self.error(state, t).difference, 0.0))
        self._totals = self._totals._replace(masses=self._masses.of(self.state), beyond=missed)
        if self.leakage.is_active:
            peak, leak = self._leak(self.state)
            if data is None:
                self.leakage.restore(None, max(misfit * peak, leak))
            else:
                self.leakage.seed(data, self.state, leak, self._harmless(peak))

    def _perturb(self, relative: float, shares: Array | float = 1.0) -> None:
        self.state = self.companion.perturbed(self.state, relative, shares)
        self._totals = self._totals._replace(perturbed=self._totals.perturbed + relative)

    def _leak(self, state: Array) -> tuple[float, float]:
        """The height of a state of the companion, and that at the end of its basis."""
        space = self.companion.space
        peak, beyond = heights(space, state, remainder(space, state))
        return peak, beyond + EPS * max(peak, _UNDERFLOW)

    def _harmless(self, peak: float) -> float:
        return _HARMLESS * self._surroundings.tolerance * peak

    def rounding(self, t: float, h: float) -> float:
        """The relative error that rounding adds in a step from t, however short the steps."""
        if self._rounding_rate is None:
            self._rounding_rate = self.companion.rounding_rate(self.state, t)
        return min(h * self._rounding_rate, _NO_DIGITS)

    def look_ahead(
        self,
        t: float,
        h: float,
        request: Request,
        guess: Stages | None,
        breaks: Sequence[float],
    ) -> Lookahead:
        """The companion's step from t, which changes nothing yet. It may raise a SolveError."""
        companion = self.companion
        rounding = self.rounding(t, h)
        start = companion.rounded(self.state, rounding)
        # Rounding is ε for each radian of the fastest terms: one visit for every few of those.
        request = request._replace(visits=2 ** int(log2(max(rounding / EPS, 1.0))))
        step = companion.step(start, t, h, request, guess, breaks)
        worst = self.weights(step.state)
        if step.visited is not None and len(step.visited):
            passed = np.concatenate([self.weights(step.visited), worst[None]])
            worst = companion.least_resolved(passed)
        forcing = self._residual(step.state, t + h, self._totals.frequency)
        return Lookahead(step.state, worst, forcing, step.stages)

    def magnified_noise(
        self, ahead: Lookahead, state: Array, t: float, h: float, request: Request
    ) -> float:
        """The relative L² norm of magnified errors beyond the solution's space, a step ahead.

        The present error of the solution's `state` is put through the step. It counts only if it
        grows at a rate that would have made much of it by now.
        """
        around, companion = self._surroundings, self.companion
        error = companion.padded(fitted(companion.inner, self.state) - state)
        elapsed, size = t + h - around.start, length(error) / (length(self.state) or inf)
        if ahead.failed or not size or around.gain * elapsed < _MANY_E_FOLDS:
            return 0.0
        nudged = companion.step(self.state + error * (_NUDGE / size), t, h, request, None, ())
        response = nudged.state - ahead.state
        growth = length(response) / length(ahead.state) / _NUDGE
        magnified = bool(np.log(growth) * elapsed / h > _MANY_E_FOLDS)
        return magnified * size * growth * sum(companion.shares_beyond(response))

    def standing_in(self, state: Array) -> Lookahead:
        """For a step that the companion cannot take: it starts again from the solution's."""
        padded = self.companion.padded(state)
        return Lookahead(padded, self.weights(padded), Forcing(), failed=True)

    def accept(self, ahead: Lookahead, state: Array, t: float, h: float) -> None:
        """Take the step that ends at t, where the solution has the given state."""
        around, totals = self._surroundings, self._totals
        rounding, self._rounding_rate = self.rounding(t - h, h) + EPS, None
        self.state, failed = ahead.state, ahead.failed
        if around.conservation.has_leaked(self._masses, self.state, totals.masses):
            self.state = self._masses.rescaled(self.state, totals.masses)
            # Mass that cannot be put back is gone from both, and their difference misses it.
            failed |= around.conservation.has_leaked(self._masses, self.state, totals.masses)
        self.weights = self.weights.after(state)
        self._totals = totals._replace(
            forced=ahead.forcing.present,
            frequency=ahead.forcing.frequency,
            beyond=totals.beyond + h * ahead.forcing.rate,
            overlooked=max(totals.overlooked, float(failed)),
            rounding=totals.rounding + rounding,
        )
        if self.leakage.is_active:
            peak, leak = self._leak(ahead.least_resolved)
            self.leakage.advance(self.state, leak, t - h, h, self._harmless(peak))
            self.trapped = float(self.leakage.amplitudes().max()) / max(peak, _UNDERFLOW)

    def note_unchecked_step(self, state: Array, t: float, h: float, first: bool) -> None:
        """After a step to t that no controller has judged, keep what both methods would damp."""
        if not self.companion.integrator.is_exact:
            difference = fitted(self.companion.inner, self.state) - state
            lasting = self._solution.overlooked(difference, h, self._surroundings.end - t, first)
            relative = min(lasting / (length(state) or inf), 1.0)
            self._totals = self._totals._replace(overlooked=max(self._totals.overlooked, relative))

    def move(self, integrator: Integrator, state: Array) -> None:
        """Follow the solution, now in `state`, to the space of a new integrator.

        What the companion loses on the way, the solution has lost too, so that is counted apart.
        """
        old, before = self.companion.space, self.state
        self._enter(integrator, state)
        new = self.companion.space
        self.state = self.companion.system.project(transfer(old, new, before, 0))
        lost = transfer(new, old, self.state, 0) - before
        peak, loss = heights(old, self.weights(before), self.weights(lost))
        shares: Array | float = 1.0
        if self.companion.system.confinement and len(lost) > 1 and loss:
            # A wave loses far more of u_t than of u. Noise of that height in u would return to u_t
            # times the rates at the ends of pieces, and so force the next move.
            shares = np.array(heights(old, *self.weights(lost)[:, None])) / loss
        self._perturb(loss / (peak or 1.0), shares)
        self.leakage.enter(new)
        self._totals = self._totals._replace(frequency=0.0)

    def shift(
        self, integrator: Integrator, state: Array, t: float, added: Array, missed: float
    ) -> None:
        """Follow the solution to other equations in the same space, which gain a known function.

        `added` is that function in the companion's space, which misses the share `missed` of it.
        """
        self._enter(integrator, state)
        self.state = self.companion.system.admitted(self.state + added, t)
        self._perturb(missed)

    def distance(self, state: Array, ahead: Lookahead | None = None) -> float:
        """The relative L² distance of the solution's state, now or after the step ahead."""
        companion = self.state if ahead is None else ahead.state
        difference = self.weights(companion - self.companion.padded(state))
        size = length(self.weights(state)) or length(self.weights(companion))
        return length(difference) / (size or inf)

    def error(self, state: Array, t: float) -> Error:
        """The error of the solution, whose present state and time are given."""
        space, totals, around = self.companion.space, self._totals, self._surroundings
        v, w = self.weights(self.companion.padded(state)), self.weights(self.state)
        gained = w - self.companion.padded(fitted(self.companion.inner, w))
        peak, difference, rest, gain = heights(space, v, w - v, remainder(space, w), gained)
        peak = max(peak, _UNDERFLOW)
        rough = totals.forced > max(gain / peak, _HARMLESS * around.tolerance)
        safety = _SAFETY_IF_IN_DOUBT if rough or around.may_magnify(peak, t) else _SAFETY
        seen = (safety * difference + rest) / peak
        trapped = float(self.leakage.amplitudes().max()) if self.leakage.is_active else 0.0
        share, of_limits = in_whole(self._solution.system, state, t, peak)
        return Error(
            share * seen + of_limits,
            share * min(totals.beyond + totals.forced, 1.0),
            share * trapped / peak,
            share * max(totals.overlooked - seen, 0.0),
        )

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Plain data and arrays, from which `restored` goes on."""
        return self.totals._asdict(), {"companion": self.state, "leakage": self.leakage.saved()}

    @classmethod
    def restored(
        cls,
        surroundings: Surroundings,
        integrator: Integrator,
        state: Array,
        totals: Totals,
        arrays: Mapping[str, Array],
    ) -> "ErrorEstimate":
        estimate = cls(surroundings, integrator, state, arrays["companion"], totals)
        estimate.leakage.restore(arrays["leakage"], estimate._leak(estimate.state)[1])
        return estimate
