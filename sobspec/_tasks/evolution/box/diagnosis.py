"""Saying what stood in the way of a run in a box."""

from math import log

import numpy as np

from sobspec._accuracy.box.portrait import reach_of
from sobspec._tasks.evolution import diagnosis
from sobspec._tasks.evolution.box.loop import BoxLoop

_MAGNIFIED = 30  # an error so many times its local causes has been made so by the equation
_FAINT = 1e-2  # of its peak: where the initial value is lower, the solution has a tail
_GROSS = 0.1  # errors above this saturate, and their sizes no longer rank them


def obstacle(loop: BoxLoop) -> str:
    """Why the tolerance was not met."""
    error, shared, setup = loop.error(), loop.estimate.shared, loop.setup
    largest = min(max(error), _GROSS)
    if error.trapped >= largest:
        return diagnosis.unreached(setup, loop.estimate.leakage)
    if error.beyond >= largest:
        return f"a coefficient or a source has content beyond the basis: {_too_small(loop, True)}"
    if not loop.gait.steps or _MAGNIFIED * shared.inherited > error.total:
        return (
            f"the basis misses the initial value by {min(error.total, 1):.0e}, which is too rough, "
            f"too widely spread or too slow to decay for a box: {_too_small(loop, None)}"
        )
    outside = loop.adapter.trend.outside
    if len(outside) and _MAGNIFIED * max(outside) > min(error.total, 1.0):
        in_band = outside[1] > outside[0]
        what = "has shorter waves than the basis" if in_band else "reaches the edge of the box"
        return f"the solution {what}: {_too_small(loop, in_band)}"
    if _MAGNIFIED * shared.rim > min(error.total, 1.0):
        return f"the solution fills the whole basis: {_too_small(loop, None)}"
    if setup.settings.step:
        remedy = "Shorten time.step or leave it out."
        return f"the steps are too long for {loop.twins.coarse.label}. {remedy}"
    if loop.gait.floored:
        return f"the steps are too long for {loop.twins.coarse.label}. Raise the order."
    if why := _unstable(loop):
        return why
    if error.total > _GROSS and any(axis.scale for axis in setup.settings.basis):
        return f"a wave has gone all the way round the box: {_too_small(loop, False)}"
    if _MAGNIFIED * shared.rounding > error.total:
        return "rounding errors add up to that. Shorten the run, or raise the tolerance."
    return (
        "small errors have added up over the run, or have grown far more than the solution, which "
        "is unstable or has decayed too far. Shorten the run, or raise the tolerance."
    )


def _too_small(loop: BoxLoop, in_band: bool | None) -> str:
    pins = loop.setup.settings.basis
    sizes = " × ".join(str(frame.size) for frame in loop.twins.space)
    if not in_band and any(axis.scale for axis in pins):
        return "the box, center ± pi*scale, is too narrow. Raise basis.scale, or leave it out."
    if all(axis.size for axis in pins):
        return f"the basis of {sizes} functions is too small. Raise basis.size, or leave it out."
    return (
        f"the basis is too small at the size limit, {sizes}. Raise basis.max_size or the "
        "tolerance, or leave out basis.family and time.method."
    )


def _unstable(loop: BoxLoop) -> str:
    """The cause, if the equation amplifies what is faint: in a trap, or at the box's ends."""
    setup, around = loop.setup, loop.setup.surroundings
    ends = np.nan_to_num(reach_of(loop.twins.space)[:, :2] * [-1, 1], posinf=0, neginf=0).T
    places = np.array([*ends, *(trap.center for trap in around.traps)])
    places = places[np.abs(setup.initial(*places.T)).max(axis=0) <= _FAINT * setup.peak]
    gains = around.landscape.gain(places) if len(places) else np.zeros(1)
    if gains.max() * (loop.t - setup.model.start) < log(_MAGNIFIED):
        return ""
    return (
        f"the state 0 is unstable near {diagnosis.place(setup, places[gains.argmax()])}, with a "
        f"growth rate of about {gains.max():.3g}, and so magnifies rounding and other errors in "
        "the tails of the solution. Shorten the run, or raise the tolerance."
    )


def _is_singularity(failure: str) -> bool:
    return " near t = " in failure


def is_blow_up(loop: BoxLoop, failure: str) -> bool:
    """Whether it is the solution that ends there, so that no other basis would get further."""
    return (
        _is_singularity(failure)
        or loop.pair.portrait.peak > diagnosis.BLOWN_UP * loop.setup.peak > 0
    )


def breakdown(loop: BoxLoop, failure: str) -> str:
    """Why no further step could be taken."""
    setup, t, kept = loop.setup, loop.t, "The snapshots before that time are kept."
    peak = loop.pair.portrait.peak
    growth = peak / (setup.peak or peak or 1.0)
    if loop.error().total > setup.tolerance and (why := _unstable(loop)):
        return f"the run failed at t = {t:.8g}, because {why} {kept}"
    if _is_singularity(failure) and growth > diagnosis.BLOWN_UP:
        failure = "it narrows ever faster"
    elif _is_singularity(failure):
        return (
            f"{failure}, and max|u| is {peak:.2g} at t = {t:.8g}. End the run before then, or add "
            f"a term that smooths or saturates. With basis.max_size it is followed further. {kept}"
        )
    if growth > diagnosis.BLOWN_UP:
        return f"{diagnosis.blow_up(setup, t, peak, failure)} {kept}"
    remedy = "Check the equation for a singularity there, or raise basis.max_size."
    if not np.isfinite(loop.rate()):
        failure = "a term of the equation is not finite"
        remedy = "Keep its roots, logarithms and divisors defined, as in sqrt(abs(u))."
    elif setup.settings.step:
        remedy = "Shorten time.step or leave it out, unless the solution blows up there."
    return f"the run failed at t = {t:.8g}, with max|u| = {peak:.2g}: {failure}. {remedy} {kept}"
