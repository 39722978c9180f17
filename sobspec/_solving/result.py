"""What a run produces, and where it sends it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from sobspec._arrays import Array
from sobspec._bases.frame import Space

# "norm_L2", "norm_H1", "norm" (the run's own), "mass", and the user's integrals by name.
Measures: TypeAlias = Mapping[str, float | complex]

# complete: reached the end. stopped: by the callback. failed: blow-up, or no step would succeed.
# running: what a checkpoint says, and so what is left of a run that was cut short.
Status: TypeAlias = Literal["complete", "stopped", "failed", "running"]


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

    @cached_property
    def measures(self) -> Measures:
        return self.measure()


class Verdict(NamedTuple):
    quantity: str
    claim: str  # such as "decays at rate 0.5"
    passed: bool
    detail: str  # such as "largest drift 3e-14"


@dataclass
class Report:
    status: Status
    resolved: bool
    binding: bool  # False where being unresolved only warns: size and step fixed, no tolerance
    tolerance: float
    error_estimate: float
    norm: str
    norm_reason: str
    certify: Callable[[], float | None]
    method: str = ""  # such as "radau, order 11"
    steps: int = 0
    verdicts: list[Verdict] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # why the result may not be trusted
    notes: list[str] = field(default_factory=list)  # worth saying, but no fault
    eigenvalues: Array | None = None  # the converged ones, one for each snapshot

    @cached_property
    def growth_rate(self) -> float | None:
        """μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ in the run's norm; None where nothing is proved."""
        return self.certify()


class Checkpoint(NamedTuple):
    """A snapshot with all that is needed to go on from it, bit for bit."""

    number: int  # of the snapshot. It replaces an earlier one: a run may start again, more finely
    snapshot: Snapshot
    history: Mapping[str, Array]  # "t" and the measures at each step since the snapshot before
    state: Mapping[str, Any]  # plain data that JSON can hold, with infinities
    arrays: Mapping[str, Array]
    report: Report  # as it stands, if the run keeps its history


class Recorder(Protocol):
    def __call__(self, checkpoint: Checkpoint, /) -> None: ...
