"""Measuring a run at every step, and judging the user's checks on it."""

from collections.abc import Callable, Iterable, Mapping
from math import inf, isnan
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.settings import Settings
from sobspec._monitor.claims import CLAIMS, Claim, Tally
from sobspec._monitor.meter import Meter
from sobspec._monitor.observation import Observation
from sobspec._monitor.snapshot import Measures, Verdict


class Monitor:
    """Keeps the worst breach of each check and, with `keep`, the measures at each step."""

    def __init__(self, settings: Settings, tolerance: float, keep: bool) -> None:
        duration = settings.times[-1] - settings.times[0]
        self._claims = [CLAIMS[check.kind](check, tolerance, duration) for check in settings.checks]
        self._tolerance, self._keep = tolerance, keep
        self._tallies: list[Tally] = []  # one for each claim, from the first observation on
        self._rows: list[Measures] = []

    @property
    def active(self) -> bool:
        """Whether there is any reason to call `observe`."""
        return self._keep or bool(self._claims)

    def observe(
        self, meter: Meter, state: Array, t: float, velocity: Callable[[], Array]
    ) -> Measures:
        """Take in the state at the start, or after a step. `velocity` gives its derivative."""
        now = Observation(meter, state, t, velocity)
        if self._keep:
            self._rows.append({"t": t, **now.measures})
        if not self._tallies:
            self._tallies = [claim.start(now) for claim in self._claims]
        for claim, tally in zip(self._claims, self._tallies, strict=True):
            breach = float(claim.breach(now, tally))
            breach = inf if isnan(breach) else breach
            if breach > tally.worst:
                tally.worst, tally.when = breach, t
        return now.measures

    def history(self) -> dict[str, Array]:
        """The measures at each step since the last call."""
        rows, self._rows = self._rows, []
        return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}

    def verdicts(self) -> list[Verdict]:
        """The outcome of each check so far. There are none before the first observation."""
        return list(map(_verdict, self._claims, self._tallies))

    @property
    def tallies(self) -> list[dict[str, float]]:
        """What the checks remember, as JSON data. Assign it to go on with a saved run."""
        return [_saved(tally) for tally in self._tallies]

    @tallies.setter
    def tallies(self, saved: Iterable[Mapping[str, Any]]) -> None:
        self._tallies = [_restored(entry, self._tolerance) for entry in saved]


def _verdict(claim: Claim, tally: Tally) -> Verdict:
    name, passed = claim.breach_name, tally.worst <= claim.allowed
    detail = f"largest {name} {tally.worst:.1e}" if tally.worst else f"no {name} at any step"
    if not passed:
        detail += f" at t = {tally.when:.6g}, where {claim.allowed:.0e} is allowed"
    return Verdict(claim.check.quantity, claim.statement, passed, detail)


def _saved(tally: Tally) -> dict[str, float]:
    """Stored results have these keys, so they stay whatever the fields are called."""
    return {
        "real": float(tally.reference.real),
        "imag": float(tally.reference.imag),
        "size": float(tally.scale),
        "from_zero": tally.from_zero,
        "t": tally.t,
        "worst": tally.worst,
        "when": tally.when,
    }


def _restored(saved: Mapping[str, Any], tolerance: float) -> Tally:
    # In place of "from_zero", the first release stored the modulus of the initial value.
    released = "from_zero" not in saved
    from_zero = saved["first"] <= tolerance * saved["size"] if released else saved["from_zero"]
    reference = complex(saved["real"], saved["imag"])
    return Tally(reference, saved["size"], from_zero, saved["t"], saved["worst"], saved["when"])
