"""What a run produces, and where it sends it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from sobspec._arrays import Array
from sobspec._monitor.snapshot import Snapshot, Verdict

# complete: reached the end. stopped: by the callback. failed: blow-up, or no step would succeed.
# running: what a checkpoint says, and so what is left of a run that was cut short.
Status: TypeAlias = Literal["complete", "stopped", "failed", "running"]
SAYS_LITTLE = 30  # e-folds over a run: a growth rate that allows more rules nothing out
_NO_GROWTH = 1e-6  # likewise: what is left of a rate of 0 by rounding


class EquationRate(NamedTuple):
    """μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for the true solutions of a linear equation's own terms."""

    value: float | None
    reason: str = ""  # why there is none
    forced: bool = False  # whether a source acts too, so that μ is for differences of solutions


class Bound(NamedTuple):
    """A proved bound on the error at each saved time, relative to max|u|, or why there is none."""

    errors: Sequence[float]
    reason: str = ""

    @property
    def largest(self) -> float | None:
        return max(self.errors, default=None)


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
    method_reason: str = ""  # why it is that method
    eigenvalues: Array | None = None  # the converged ones, one for each snapshot
    eigenvalue_errors: Array | None = None  # the estimated absolute error of each

    @property
    def spectrum(self) -> dict[str, Array]:
        """The eigenvalues and their errors, if there are any, by their names in files."""
        found = {"eigenvalues": self.eigenvalues, "eigenvalue_errors": self.eigenvalue_errors}
        return {name: values for name, values in found.items() if values is not None}

    prove_rate: Callable[[], EquationRate] | None = None
    bound: Bound | None = None  # None until it has been asked for

    @cached_property
    def growth_rate(self) -> float | None:
        """μ with ‖u(t)‖ ≤ exp(μt) ‖u(0)‖ for the Galerkin equations, in the run's norm."""
        return self.certify()

    @cached_property
    def equation_rate(self) -> EquationRate | None:
        """The same for the equation itself. None if the report does not say."""
        return self.prove_rate() if self.prove_rate else None

    def has_telling_scheme_rate(self, duration: float) -> bool:
        """Whether `growth_rate` rules anything out.

        Where the equation has no rate, one that allows growth may only reflect the basis's size.
        """
        proved = self.equation_rate and self.equation_rate.value is not None
        most = SAYS_LITTLE if proved else _NO_GROWTH
        return self.growth_rate is not None and self.growth_rate * duration <= most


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
