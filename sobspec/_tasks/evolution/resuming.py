"""The state from which a run goes on, as plain data with a version.

Version 1 is that of sobspec 0.1.0, and has no `version` key. To change a field, raise `VERSION`
and add a migration from the version before: a state is read whole or refused, never in part.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from sobspec._accuracy.estimate import ErrorEstimate, Totals
from sobspec._accuracy.traps import Trap
from sobspec._adaptation.adapter import Experience, FrameAdapter
from sobspec._arrays import Array
from sobspec._errors import InputError
from sobspec._integrators import registry
from sobspec._integrators.controller import Pace
from sobspec._tasks.evolution import legs
from sobspec._tasks.evolution.attempts import Plan, Route, masses_of
from sobspec._tasks.evolution.certificate import Certificate
from sobspec._tasks.evolution.expenses import Expenses
from sobspec._tasks.evolution.loop import Position, Tally, TimeLoop
from sobspec._tasks.evolution.setup import Setup, Start
from sobspec._tasks.result import Checkpoint

VERSION = 5
_T = TypeVar("_T", bound=tuple[Any, ...])


class Outcome(NamedTuple):
    """How an attempt has gone so far. Plain data, for checkpoints."""

    error: float = 0.0  # the largest at a saved time
    worst: float = 0.0  # that time
    obstacle: str = ""  # to the tolerance, when it was first missed
    doubtful: Sequence[str] = ()  # integrals that depend on the tail


def saved(plan: Plan, outcome: Outcome, checks: Any, course: Mapping[str, Any]) -> dict[str, Any]:
    """The `state` of a checkpoint, with the plain data of the monitor and of the course."""
    common = {"version": VERSION, "plan": plan._asdict(), "outcome": outcome._asdict()}
    return {**common, "checks": checks, **course}


def of_loop(loop: TimeLoop) -> tuple[dict[str, Any], dict[str, Array]]:
    """The plain data and the arrays of a loop in a Sobolev basis."""
    totals, arrays = loop.estimate.saved()
    if (increments := loop.position.increments) is not None:
        arrays["increments"] = increments
    arrays |= legs.saved(loop.system)
    state = {
        "pace": loop.pace._asdict(),
        "tally": loop.tally._asdict(),
        "experience": loop.adapter.experience._asdict(),
        "totals": totals,
        "masses": list(loop.position.masses),
        "certificate": loop.certificate.saved(),
    }
    return state, arrays


def _refusal(cause: str) -> InputError:
    remedy = (
        "Resume it with the release that wrote it, or start from it with `initial: {file: ...}`."
    )
    return InputError(f"this release cannot go on with the run: {cause}.", remedy)


def whole(kind: type[_T], fields: Mapping[str, Any]) -> _T:
    expected: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
    if odd := sorted(set(fields) ^ set(expected)):
        raise _refusal(f"its saved state has other fields ({', '.join(odd)})")
    return kind(**fields)


class Resumption:
    """A checkpoint, brought up to the present version."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.snapshot, self.arrays = checkpoint.snapshot, checkpoint.arrays
        state = dict(checkpoint.state)
        with self.reading():
            while (version := state.get("version", 1)) in _MIGRATIONS:
                state = _MIGRATIONS[version](state)
            if version != VERSION:
                raise _refusal(f"its saved state has version {version}, and {VERSION} is known")
            plan = whole(Plan, state["plan"])
            self.plan = plan._replace(traps=[_trap(fields) for fields in plan.traps])
            self.outcome, self.checks = whole(Outcome, state["outcome"]), state["checks"]
        self.state = state

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Refuse a state that lacks a part."""
        try:
            yield
        except KeyError as missing:
            raise _refusal(f"its saved state lacks {missing}") from None

    def loop(self, setup: Setup, start: Start) -> tuple[TimeLoop, Expenses]:
        """That of a run in a Sobolev basis."""
        saved, arrays = self.state, self.arrays
        with self.reading():
            pace, tally = whole(Pace, saved["pace"]), whole(Tally, saved["tally"])
            experience = whole(Experience, saved["experience"])
            totals, expenses = whole(Totals, saved["totals"]), whole(Expenses, saved["expenses"])
            masses, rates = saved["masses"], saved["certificate"]
        snapshot, around = self.snapshot, setup.surroundings
        system, state = legs.at_snapshot(start.system, snapshot, arrays), snapshot.coefficients
        integrator = registry.choose(system, setup.settings, state)
        if "companion" in arrays:
            estimate = ErrorEstimate.restored(around, integrator, state, totals, arrays)
        else:  # version 1 kept the error itself as a probe, or only its size
            probe = arrays.get("probe")
            longer = state if probe is None else state + _PROBE_TO_COMPANION * probe
            estimate = ErrorEstimate(around, integrator, state, longer, totals)
            unknown = snapshot.error * (probe is None)
            estimate.begin(state, snapshot.t, unknown, totals.beyond, None)
        masses = masses_of(setup, system, state) if masses is None else masses
        loop = TimeLoop(
            setup,
            integrator,
            Position(snapshot.t, state, masses, pace, tally, arrays.get("increments")),
            estimate,
            FrameAdapter(start.planner, self.plan.level(setup), system.space, experience),
            Certificate(*rates),
            start.series.rough_part is not None,
            start.transients,
        )
        return loop, expenses


def _trap(fields: Sequence[Any]) -> Trap:
    center, widths, gain, uptake = fields
    return Trap(tuple(center), tuple(widths), gain, uptake)


_PROBE_TO_COMPANION = 1.5 / 2  # the ratio of the safety factors of versions 1 and 2


def _from_version_1(old: Mapping[str, Any]) -> dict[str, Any]:
    plan, pace, mover, ledger = (old[part] for part in ("plan", "pace", "mover", "ledger"))
    causes = ledger["causes"]
    return {
        "version": 2,
        "plan": {key: plan[key] for key in ("attempt", "strictness", "smooth", "ceiling")}
        | {"traps": [], "plain_norm": False, "last_miss": []},
        "outcome": {key: plan[key] for key in ("error", "worst", "obstacle", "doubtful")},
        "pace": {key.replace("unmeasured", "unchecked"): value for key, value in pace.items()},
        "tally": {key: causes[key] for key in ("start", "time", "space")},
        "experience": {key: mover[key] for key in ("limit", "compared", "largest", "moves", "age")}
        | {"counted_error": mover["litter"], "at_size_limit": mover["cramped"]}
        | {"origin": [], "path": 0.0, "span": 0.0},
        "totals": {"masses": [], "sizes": ledger["sizes"], "beyond": ledger["hidden"]}
        | dict.fromkeys(("forced", "frequency", "overlooked", "perturbed"), 0.0)
        | {"rounding": causes["rounding"]},
        "masses": None,
        "certificate": [plan["growth_rate"], 0.0],
        "checks": old["tallies"],
    }


def _from_version_2(old: Mapping[str, Any]) -> dict[str, Any]:
    """Such a run began before there were boxes, and ends as it began."""
    plan = old["plan"] | {"route": Route.BASIS}
    new = {"version": 3, "plan": plan, "expenses": Expenses()._asdict()}
    return {**old, **new, "experience": old["experience"] | {"at_rounding": False}}


def _from_version_3(old: Mapping[str, Any]) -> dict[str, Any]:
    """A box did not yet look ahead by a free flight."""
    if "box" not in old:
        return {**old, "version": 4}
    box = old["box"] | {"trend": old["box"]["trend"] | {"freedom": 0.0}}
    return {**old, "version": 4, "box": box}


def _from_version_4(old: Mapping[str, Any]) -> dict[str, Any]:
    """A box did not yet remember the difference of its twins."""
    if "box" not in old:
        return {**old, "version": 5}
    box = old["box"] | {"shared": old["box"]["shared"] | {"earlier": 0.0}}
    return {**old, "version": 5, "box": box}


_MIGRATIONS: dict[int, Callable[[Mapping[str, Any]], dict[str, Any]]] = {
    1: _from_version_1,
    2: _from_version_2,
    3: _from_version_3,
    4: _from_version_4,
}
