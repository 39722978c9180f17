"""States that were found in one space, and what is known of their errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from sobspec._accuracy.stationary.errors import Error, Estimate, peaks, term_operators, term_size
from sobspec._accuracy.tails import remainders
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array, Function, length
from sobspec._bases.frame import Space
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.system import System

# A state whose tail is below this has the shape of a true one, if not yet its digits.
RECOGNISABLE = 1e-2
_MIXTURES = 6  # so many random combinations of states have no zero in common, and stand for all


class DeepWell(NamedTuple):
    """A well whose slowest mode leaks so slowly that it gathers a faint tail: by axis."""

    center: Sequence[float]
    widths: Sequence[float]


@dataclass(frozen=True)
class Candidate:
    """Modes in the order of their rates, or the one response to a source.

    Tails are cheap, and steer the choice of the next space. Only `estimates` are ever reported.
    """

    system: System
    values: Array  # the rates E, for modes that decay like exp(−Et); empty for a response
    states: Array  # (states, unknowns, n₁, ..., n_d)
    tails: Array  # what seems to lie beyond the basis, relative to each state in the max norm
    estimates: tuple[Estimate, ...] = ()  # of the first states, once their residuals are taken
    unseen: DeepWell | None = None  # one that the space of those residuals could not hold
    spectra: tuple[Array, ...] = ()  # every rate that this basis gave, and the one before it
    passed: float = inf  # the distance from the target of the nearest mode that was passed over

    @classmethod
    def of(cls, system: System, values: Array, states: Array) -> "Candidate":
        if not len(states):
            return cls(system, values, states, np.empty(0))
        unit = states / (length(states) or 1.0)
        both = np.concatenate([unit, remainders(system.space, unit)])
        peak, tail = peaks(system.space, both).reshape(2, -1)
        return cls(system, values, states, tail / np.where(peak, peak, 1.0))

    def __len__(self) -> int:
        return len(self.states)

    @property
    def space(self) -> Space:
        return self.system.space

    @cached_property
    def rate(self) -> float:
        """The size of the equation's terms on the first state, beside which a rate counts as 0."""
        return term_size(term_operators(self.system, self.system.model.linear), self.states[0])

    def profile(self, axis: int, weights: Array | float = 1.0) -> Profile:
        """The states along an axis, each times its weight."""
        states = (self.states.T * weights).T
        if len(states) > _MIXTURES and len(self.space) == 1:
            states = np.tensordot(noise((_MIXTURES, len(states))), states, 1)
        return Profile.of_series(self.space, states, axis)

    @cached_property
    def shapes(self) -> list[Function]:
        """For each axis a function that lives where the states do: a random sum of their slices."""
        found: list[Function] = []
        for axis, frame in enumerate(self.space, -len(self.space)):
            slices = np.moveaxis(self.states, axis, -1).reshape(-1, frame.size)
            found.append(partial(frame.evaluate, noise((len(slices),)) @ slices))
        return found

    def only(self, chosen: Array) -> "Candidate":
        """Some of the modes, without estimates."""
        values, states, tails = self.values[chosen], self.states[chosen], self.tails[chosen]
        return replace(self, values=values, states=states, tails=tails, estimates=())

    def with_estimates(self, estimates: list[Estimate], floors: Array) -> "Candidate":
        """With estimates, in which no truncation error is below its floor.

        Nor is a state's below its tail, or an eigenvalue's below the square of that.
        """
        raised = [
            Estimate(
                state.at_least(Error(max(floor, tail))), value.at_least(Error(max(floor, tail**2)))
            )
            for (state, value), floor, tail in zip(
                estimates, floors.tolist(), self.tails.tolist(), strict=False
            )
        ]
        return replace(self, estimates=tuple(raised))

    def known(self, tolerance: float) -> int:
        """How many of the first eigenvalues meet the tolerance, whatever their modes do.

        Without estimates it is the most that their tails allow.
        """
        if not self.estimates:
            return int(np.cumprod(self.tails**2 <= tolerance).sum())
        pairs = zip(self.estimates, self.tails, strict=False)
        done = [
            e.value.total <= tolerance and tail <= max(RECOGNISABLE, tolerance) for e, tail in pairs
        ]
        return int(np.cumprod(done).sum())

    def converged(self, tolerance: float) -> int:
        """How many of the first states need no larger basis: by their tails, if not estimated."""
        if not self.estimates:
            return int(np.cumprod(self.tails <= tolerance).sum())
        done = [
            value.total <= tolerance and (state.total <= tolerance or state.is_rounding(tolerance))
            for state, value in self.estimates
        ]
        return int(np.cumprod(done).sum())


class Solver(Protocol):
    """One stationary problem, as the search for a basis sees it."""

    count: int  # of the states that are to converge
    bounds_lowest: bool = False  # whether its rates are upper bounds on the lowest true ones
    traps: Sequence[DeepWell] = ()  # which the space of the residuals has to hold

    def solve(self, system: System, guess: Candidate) -> Candidate:
        """The states in one space, which are expected to be like some found in another."""

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        """The errors of the first states, which are given in a larger space too."""
