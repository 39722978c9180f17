"""What a run produces, and where it sends it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from sobspec._arrays import Array
from sobspec._monitor.snapshot import Snapshot, Verdict

# complete: reached the end. stopped: by the callback. failed: blow-up, or no step would succeed.
# running: what a checkpoint says, and so what is left of a run that was cut short.
Status: TypeAlias = Literal["complete", "stopped", "failed", "running"]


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
    eigenvalue_errors: Array | None = None  # the estimated absolute error of each

    @property
    def spectrum(self) -> dict[str, Array]:
        """The eigenvalues and their errors, if there are any, by their names in files."""
        found = {"eigenvalues": self.eigenvalues, "eigenvalue_errors": self.eigenvalue_errors}
        return {name: values for name, values in found.items() if values is not None}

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
