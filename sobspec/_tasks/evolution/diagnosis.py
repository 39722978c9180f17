"""Saying what stood in the way of a run."""

import numpy as np

from sobspec._accuracy import tails as gauge
from sobspec._adaptation.data import Series
from sobspec._arrays import Array, length
from sobspec._tasks.evolution.march import March

ROUGH_START = (
    "the initial value is too rough for any basis, so the start itself is not resolved; "
    "the error estimate is for the saved times after it"
)


def main_cause(march: March) -> str:
    causes = march.ledger.causes | {"hidden": march.ledger.hidden}
    return max(causes, key=causes.__getitem__)


def _outside_band(march: March) -> str:
    frame, profiles = march.space[0], march.setup.data.profiles
    if frame.family.band is None or len(profiles) != 1:
        return ""

    def f(y: Array) -> Array:
        return np.asarray(profiles[0](frame.center + frame.scale * y)[0])

    part = frame.family.outside(f, (profiles[0].marks - frame.center) / frame.scale)
    if part < march.setup.tolerance / 10:
        return ""
    low, high = (edge / frame.scale for edge in frame.family.band)
    return (
        f"{frame.family.name} functions span only the wave numbers in [{low:.3g}, {high:.3g}], "
        f"and {part:.2g} of the initial value (in L²) lies outside that band. "
        "Use a smaller basis.scale."
    )


def _too_small(march: March) -> str:
    pins = march.settings.basis
    sizes = " × ".join(str(frame.size) for frame in march.space)
    if all(axis.size for axis in pins):
        return f"the basis of {sizes} functions is too small. Raise basis.size, or leave it out."
    if any(axis.family or axis.scale or axis.center is not None for axis in pins):
        return "the basis is too small at the size limit. Raise basis.max_size, or pin less of it."
    return "the basis is too small at the size limit. Raise basis.max_size, or the tolerance."


def obstacle(march: March, series: Series, error: float) -> str:
    """Why the tolerance was not met."""
    cause, local = main_cause(march), sum(march.ledger.causes.values()) + march.ledger.hidden
    if series.doubt is not None and not march.mover.cramped:
        why = (
            "the initial value is too rough or too widely spread for the largest basis, and the "
            "equation has not smoothed it enough by then. Save later times only, or raise the "
            "tolerance or basis.max_size."
        )
    elif (error > 30 * local and local < march.setup.tolerance) or (
        march.mover.limit > 30 * march.mover.level and not march.mover.cramped
    ):
        why = (
            "errors have grown far more than the solution, which is unstable or has decayed too "
            "far. Shorten the run, or raise the tolerance."
        )
    elif cause == "time":
        remedy = "Shorten time.step or leave it out" if march.settings.step else "Raise the order"
        why = f"the steps are too long for {march.method.name}. {remedy}."
    elif cause == "rounding" or local < 1e-12:
        why = "rounding errors add up to that. Raise the tolerance."
    elif cause == "start":
        why = _outside_band(march) or (
            f"the basis misses the initial value by {series.misfit:.1e}, which is too rough, too "
            f"widely spread or too slow to decay for it: {_too_small(march)}"
        )
    elif cause == "hidden":
        why = f"a coefficient, source or product has content beyond the basis: {_too_small(march)}"
    else:
        why = f"the coefficient tail shows that {_too_small(march)}"
    return why


def breakdown(march: March, failure: str, first_size: float) -> str:
    peak = gauge.heights(march.space, march.state)[0]
    growth = peak / (march.setup.peak or peak or 1.0)
    kept = "The snapshots before that time are kept."
    if march.setup.model.is_linear_autonomous and growth > 1e30:
        return (
            f"the solution outgrows floating point after t = {march.t:.8g}. Shorten the run. {kept}"
        )
    if growth > 100 or length(march.state) > 100 * first_size > 0:
        return (
            f"the solution blows up near t = {march.t:.8g}: max|u| has reached {peak:.2g}, "
            f"and {failure}. {kept}"
        )
    remedy = "Check the equation for a singularity there."
    if not np.isfinite(march.system.force(march.state, march.t)).all():
        failure = "a term of the equation is not finite"
        remedy = "Keep its roots, logarithms and divisors defined, as in sqrt(abs(u))."
    elif march.settings.step:
        remedy = "Shorten time.step or leave it out, unless the solution blows up there."
    return (
        f"the run failed at t = {march.t:.8g}, with max|u| = {peak:.2g}: {failure}. {remedy} {kept}"
    )


def doubtful_integrals(march: March, accuracy: float) -> list[str]:
    """The integrals whose weights magnify what the basis misses, or that diverge."""
    meter, state, t = march.meter, march.state, march.t
    moved = meter.integrals(state + gauge.remainder(march.space, state), t, finer=True)
    return [
        name
        for name, (value, size) in meter.integrals(state, t).items()
        if not abs(moved[name][0] - value) <= 1e3 * accuracy * size + 1e-13 * length(state)
    ]


def doubtful_integral(name: str) -> str:
    return (
        f"the integral {name} is much less accurate than the solution, or diverges: "
        "its integrand is large where the solution is barely resolved."
    )
