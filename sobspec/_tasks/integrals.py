"""The warning that one of the user's integrals cannot be trusted."""

from sobspec._accuracy.tails import remainder
from sobspec._arrays import Array
from sobspec._monitor.meter import Meter


def doubtful(meter: Meter, state: Array, t: float, accuracy: float) -> list[str]:
    """The names of the integrals that depend on what lies beyond the state's basis."""
    return meter.doubtful_integrals(state, remainder(meter.space, state), t, accuracy)


def warning(name: str) -> str:
    return (
        f"the integral {name} is much less accurate than the solution, or diverges: "
        "its integrand is rough, or is large where the solution is barely resolved."
    )


def warn_of(meter: Meter, state: Array, accuracy: float, warnings: list[str]) -> None:
    """Add a warning for each doubtful integral of a stationary state, unless it is there."""
    found = map(warning, doubtful(meter, state, 0.0, accuracy))
    warnings += [text for text in found if text not in warnings]
