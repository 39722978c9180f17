"""A state with what has been measured of it, and the outcome of a check."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.limits.background import Background

# "norm_L2", "norm_H1", "norm" (the run's own), "mass", and the user's integrals by name.
Measures: TypeAlias = Mapping[str, float | complex]


@dataclass
class Snapshot:
    """The solution at a saved time, an eigenfunction, or a steady state."""

    t: float  # the number of an eigenfunction, and 0 for a steady state
    space: Space
    coefficients: Array  # (unknowns, n₁, ..., n_d), in the L²-orthonormal frames of `space`
    real: bool  # whether the solution is real: the real part of the series
    error: float  # estimated, in the max norm, relative to max|u|
    measure: Callable[[], Measures]
    # The coefficients in the basis that is orthonormal in the run's norm. In more than one
    # dimension that basis is no tensor product, and these are `coefficients` again.
    orthonormal: Callable[[], Array]
    # Where the series only stands in for rough data: an unknown's true values at points, if known.
    data: Callable[[int, Sequence[Array]], Array | None] | None = None
    background: Background | None = None  # to add to the series, if there are limits at infinity

    @cached_property
    def measures(self) -> Measures:
        return self.measure()


class Verdict(NamedTuple):
    quantity: str
    claim: str  # such as "decays at rate 0.5"
    passed: bool
    detail: str  # such as "largest drift 3e-14"
