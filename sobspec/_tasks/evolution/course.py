"""What a run needs of the loop that takes its steps, whichever that is."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from sobspec._arrays import Array
from sobspec._galerkin.system import System
from sobspec._tasks.evolution.attempts import Plan
from sobspec._tasks.evolution.schedule import Interval
from sobspec._tasks.evolution.setup import Setup


class Account(NamedTuple):
    """How a run has been made, for its report."""

    method: str
    method_reason: str
    steps: int
    norm_reason: str
    growth_rate: Callable[[], float | None]
    notes: list[str]


class Handover(Exception):
    """A course has stopped short, since the `other` is cheaper from the last pause on."""

    def __init__(self, other: "Course | Plan") -> None:
        self.other = other


class Course(Protocol):
    """A stretch of one attempt at a run: in a Sobolev basis, or in a box."""

    setup: Setup
    plan: Plan

    @property
    def t(self) -> float: ...

    @property
    def system(self) -> System:
        """In whose space the state is, and in whose norm it is measured."""

    @property
    def state(self) -> Array: ...

    @property
    def is_rough(self) -> bool:
        """Whether the data were smoothed, so that the start itself is not judged."""

    @property
    def stops(self) -> Sequence[float]:
        """Times that adaptive steps have to land on, besides those of the equation."""

    @property
    def is_hopeless(self) -> bool:
        """Whether the attempt has surely failed, though no saved time has shown that yet."""

    def across(self, interval: Interval) -> Iterator[None]:
        """Take the steps of an interval, with pauses. It may raise Breakdown or Handover."""

    def successor(self) -> "Course | Plan | None":
        """At a pause: a cheaper way to go on from here, or to start again, if there is one."""

    def misfit(self) -> float:
        """The error of the initial value."""

    def error(self) -> float:
        """The estimate now, in the max norm and relative to the solution."""

    def velocity(self) -> Array:
        """The state's derivative in time."""

    def improved(self, failure: str = "") -> Plan | None:
        """After a miss or a breakdown: the plan of an attempt that could do better, if any."""

    def obstacle(self) -> str:
        """Why the tolerance is not met."""

    def breakdown(self, failure: str) -> str:
        """Why no further step could be taken."""

    def account(self) -> Account: ...

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Plain data and arrays, from which it can go on with the snapshot."""
