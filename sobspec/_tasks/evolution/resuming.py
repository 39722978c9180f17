"""The state from which a run goes on, as plain data with a version.

Version 1 is that of sobspec 0.1.0, and has no `version` key. To change a field, raise `VERSION`
and add a migration from the version before: a state is read whole or refused, never in part.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from sobspec._accuracy.estimate import ErrorEstimate, Totals
from sobspec._accuracy.traps import Trap
from sobspec._adaptation.adapter import Experience, FrameAdapter
from sobspec._arrays import Array
from sobspec._errors import InputError
from sobspec._integrators import registry
from sobspec._integrators.controller import Pace
from sobspec._tasks.evolution import legs
from sobspec._tasks.evolution.attempts import Plan, masses_of
from sobspec._tasks.evolution.certificate import Certificate
from sobspec._tasks.evolution.loop import Position, Tally, TimeLoop
from sobspec._tasks.evolution.setup import Setup, Start
from sobspec._tasks.result import Checkpoint

VERSION = 2
_T = TypeVar("_T", bound=tuple[Any, ...])


class Outcome(NamedTuple):
    """How an attempt has gone so far. Plain data, for checkpoints."""

    error: float = 0.0  # the largest at a saved time
    worst: float = 0.0  # that time
    obstacle: str = ""  # to the tolerance, when it was first missed
    doubtful: Sequence[str] = ()  # integrals that depend on the tail


def saved(
    plan: Plan, outcome: Outcome, loop: TimeLoop, checks: Any
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The `state` and the `arrays` of a checkpoint. `checks` is the monitor's own plain data."""
    totals, arrays = loop.estimate.saved()
    if (increments := loop.position.increments) is not None:
        arrays["increments"] = increments
    arrays |= legs.saved(loop.system)
    state = {
        "version": VERSION,
        "plan": plan._asdict(),
        "outcome": outcome._asdict(),
        "pace": loop.pace._asdict(),
        "tally": loop.tally._asdict(),
        "experience": loop.adapter.experience._asdict(),
        "totals": totals,
        "masses": list(loop.position.masses),
        "certificate": loop.certificate.saved(),
        "checks": checks,
    }
    return state, arrays


def _refusal(cause: str) -> InputError:
    remedy = (
        "Resume it with the release that wrote it, or start from it with `initial: {file: ...}`."
    )
    return InputError(f"this release cannot go on with the run: {cause}.", remedy)


def _whole(kind: type[_T], fields: Mapping[str, Any]) -> _T:
    expected: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
    if odd := sorted(set(fields) ^ set(expected)):
        raise _refusal(f"its saved state has other fields ({', '.join(odd)})")
    return kind(**fields)


class Resumption:
    """A checkpoint, brought up to the present version."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._snapshot, self._arrays = checkpoint.snapshot, checkpoint.arrays
        state = dict(checkpoint.state)
        try:
            while (version := state.get("version", 1)) in _MIGRATIONS:
                state = _MIGRATIONS[version](state)
            if version != VERSION:
                raise _refusal(f"its saved state has version {version}, and {VERSION} is known")
            plan = _whole(Plan, state["plan"])
            self.plan = plan._replace(traps=[_trap(fields) for fields in plan.traps])
            self.outcome, self.checks = _whole(Outcome, state["outcome"]), state["checks"]
            self._pace, self._tally = _whole(Pace, state["pace"]), _whole(Tally, state["tally"])
            self._experience = _whole(Experience, state["experience"])
            self._totals = _whole(Totals, state["totals"])
            self._masses, self._rates = state["masses"], state["certificate"]
        except KeyError as missing:
            raise _refusal(f"its saved state lacks {missing}") from None

    def loop(self, setup: Setup, start: Start) -> TimeLoop:
        snapshot, around = self._snapshot, setup.surroundings
        system, state = (
            legs.at_snapshot(start.system, snapshot, self._arrays),
            snapshot.coefficients,
        )
        integrator = registry.choose(system, setup.settings, state)
        if "companion" in self._arrays:
            estimate = ErrorEstimate.restored(around, integrator, state, self._totals, self._arrays)
        else:  # version 1 kept the error itself as a probe, or only its size
            probe = self._arrays.get("probe")
            longer = state if probe is None else state + _PROBE_TO_COMPANION * probe
            estimate = ErrorEstimate(around, integrator, state, longer, self._totals)
            unknown = snapshot.error * (probe is None)
            estimate.begin(state, snapshot.t, unknown, self._totals.beyond, None)
        masses = masses_of(setup, system, state) if self._masses is None else self._masses
        return TimeLoop(
            setup,
            integrator,
            Position(
                snapshot.t, state, masses, self._pace, self._tally, self._arrays.get("increments")
            ),
            estimate,
            FrameAdapter(start.planner, self.plan.level(setup), system.space, self._experience),
            Certificate(*self._rates),
            start.series.rough_part is not None,
            start.transients,
        )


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


_MIGRATIONS: dict[int, Callable[[Mapping[str, Any]], dict[str, Any]]] = {1: _from_version_1}
