"""States that were found in one space, and what is known of their errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sobspec._accuracy.stationary import Error, Estimate, term_operators, term_size
from sobspec._accuracy.tails import heights, remainder
from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._galerkin.system import System

# A state whose tail is below this has the shape of a true one, if not yet its digits.
RECOGNISABLE = 1e-2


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

    @classmethod
    def of(cls, system: System, values: Array, states: Array) -> "Candidate":
        pairs = [heights(system.space, state, remainder(system.space, state)) for state in states]
        return cls(system, values, states, np.array([tail / (peak or 1) for peak, tail in pairs]))

    def __len__(self) -> int:
        return len(self.states)

    @property
    def space(self) -> Space:
        return self.system.space

    @cached_property
    def rate(self) -> float:
        """The size of the equation's terms on the first state, beside which a rate counts as 0."""
        return term_size(term_operators(self.system, self.system.model.linear), self.states[0])

    def only(self, chosen: Array) -> "Candidate":
        """Some of the modes, without estimates."""
        return Candidate(self.system, self.values[chosen], self.states[chosen], self.tails[chosen])

    def with_estimates(self, estimates: list[Estimate], floors: Array) -> "Candidate":
        """With estimates, in which no state's truncation error is below its floor or its tail."""
        least = np.maximum(floors, self.tails[: len(floors)])
        raised = [
            estimate._replace(state=estimate.state.at_least(Error(float(floor))))
            for estimate, floor in zip(estimates, least, strict=True)
        ]
        return replace(self, estimates=tuple(raised))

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
    traps: Sequence[DeepWell] = ()  # which the space of the residuals has to hold

    def solve(self, system: System) -> Candidate:
        """The states in one space."""

    def estimate(self, found: Candidate, larger: System, states: Array) -> list[Estimate]:
        """The errors of the first states, which are given in a larger space too."""
