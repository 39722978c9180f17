"""Judging the user's checks at every step."""

from collections.abc import Callable, Sequence
from math import exp, inf

import numpy as np

from sobspec._arrays import Array, length
from sobspec._equations.settings import Check, Settings
from sobspec._monitor.meter import Meter
from sobspec._monitor.snapshot import Measures, Verdict


class Monitor:
    """Keeps, for each check, the worst breach so far; and the measures, if they are to be saved."""

    def __init__(self, settings: Settings, tolerance: float, keep: bool) -> None:
        self._settings, self._tolerance, self._keep = settings, tolerance, keep
        self.active = keep or bool(settings.checks)
        self._rows: list[Measures] = []
        # For each check: "first" (real, imaginary), "least", "size", "worst", "when".
        self.tallies: list[dict[str, float]] = []

    def _key(self, quantity: str) -> str:
        named = quantity in self._settings.integrals or quantity in ("mass", "norm")
        return quantity if named else f"norm_{quantity}"

    def observe(
        self, meter: Meter, state: Array, t: float, velocity: Callable[[], Array]
    ) -> Measures:
        measures = meter(state, t)
        if self._keep:
            self._rows.append({"t": t, **measures})
        if not self.tallies:
            self.tallies = [
                self._first(c, meter, state, t, measures) for c in self._settings.checks
            ]
        for check, tally in zip(self._settings.checks, self.tallies, strict=True):
            value = measures[self._key(check.quantity)]
            if check.kind == "conserved":
                breach = abs(value - complex(tally["real"], tally["imag"])) / tally["size"]
            elif check.kind == "decays":
                assert not isinstance(check.value, str)
                fall = exp(-min(max((check.value or 0.0) * (t - tally["t"]), -700), 700))
                bound = tally["real"] * fall  # the least that earlier values allow
                floor = max(
                    abs(bound), tally["size"] * (tally["size"] > abs(tally["first"])), 1e-300
                )
                breach = (value.real - bound) / floor
                tally["t"] = t
                tally["real"] = bound if check.value else min(bound, value.real)
            else:
                breach = self._imbalance(check, meter, state, t, velocity())
            if not breach <= tally["worst"]:
                tally["worst"], tally["when"] = (float(breach) if breach == breach else inf), t
        return measures

    def _first(
        self, check: Check, meter: Meter, state: Array, t: float, measures: Measures
    ) -> dict[str, float]:
        value = measures[self._key(check.quantity)]
        size = abs(value)  # a quantity that starts near 0 is measured against its integrand
        if check.quantity in self._settings.integrals:
            size = max(size, meter.integrals(state, t)[check.quantity][1] * (1 - 1e-9))
        elif check.quantity == "mass" and meter.real:
            size = max(size, length(state) * float(np.prod([f.scale for f in meter.space])) ** 0.5)
        first = {
            "real": value.real,
            "imag": value.imag,
            "first": abs(value),
            "size": size or 1e-300,
        }
        return first | {"t": t, "worst": 0.0, "when": t}

    def _imbalance(
        self, check: Check, meter: Meter, state: Array, t: float, velocity: Array
    ) -> float:
        """How far the quantity's derivative along the Galerkin flow is from the integral named."""
        key, step = self._key(check.quantity), 1e-3 * length(state) / (length(velocity) or 1.0)
        if not step:
            return 0.0
        at = [meter(state + k * step * velocity, t + k * step)[key] for k in (-2, -1, 1, 2)]
        rate = (at[0] - 8 * at[1] + 8 * at[2] - at[3]) / (12 * step)
        assert isinstance(check.value, str)
        if check.value in self._settings.integrals:
            claimed, size = meter.integrals(state, t)[check.value]
        else:
            size = abs(claimed := meter(state, t)[self._key(check.value)])
        return abs(rate - claimed) / (max(size, abs(rate), 1e-6 * abs(at[0]) / step) or 1.0)

    def history(self) -> dict[str, Array]:
        """The measures at each step since the last call."""
        rows, self._rows = self._rows, []
        return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}

    def verdicts(self) -> list[Verdict]:
        pairs: Sequence[tuple[Check, dict[str, float]]] = list(
            zip(self._settings.checks, self.tallies, strict=False)
        )
        return [self._verdict(check, tally["worst"], tally["when"]) for check, tally in pairs]

    def _verdict(self, check: Check, worst: float, when: float) -> Verdict:
        allowed = 10 * self._tolerance
        if check.kind == "conserved":
            claim, noun = "is conserved", "relative drift"
            allowed = check.value if isinstance(check.value, float) else allowed
        elif check.kind == "decays":
            claim = f"decays at rate {check.value:g}" if check.value else "decays"
            noun, allowed = "excess over the bound" if check.value else "rise", self._tolerance
        else:
            claim, noun = f"changes at the rate {check.value}", "relative imbalance"
        detail = f"largest {noun} {worst:.1e}" if worst else f"no {noun} at any step"
        if worst > allowed:
            detail += f" at t = {when:.6g}, where {allowed:.0e} is allowed"
        return Verdict(check.quantity, claim, worst <= allowed, detail)
