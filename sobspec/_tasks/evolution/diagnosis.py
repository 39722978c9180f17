"""Saying what stood in the way of a run."""

from enum import Enum, auto
from math import log

import numpy as np

from sobspec._accuracy.budget import FINEST
from sobspec._accuracy.estimate import Error
from sobspec._accuracy.leakage import Leakage
from sobspec._accuracy.limits import height_of, in_whole
from sobspec._accuracy.tails import heights
from sobspec._arrays import Array
from sobspec._equations.limits.remainder import Remainder
from sobspec._tasks.evolution.loop import TimeLoop
from sobspec._tasks.evolution.setup import HELD, Setup

ROUGH_START = (
    "the initial value is too rough for any basis, so the start itself is not resolved; "
    "the error estimate is for the saved times after it, and the samples, norms and plots at the "
    "start are those of a smoothed series"
)
EXCESS = (
    "the solution has limits at infinity, so its norms and integrals are those of the excess over "
    "the left limit at negative places, and over the right limit at positive ones"
)
_UNCERTAIN_LIMIT = (
    "a limit of the solution at infinity is known no better: its own equation magnifies rounding, "
    "as near an unstable state, or adds it up. Shorten the run, or raise the tolerance."
)
_DEGENERATE = (
    "the diffusion is degenerate: it vanishes with the solution, which so forms a front with a "
    "corner that no smooth basis holds"
)
_SMOOTH_IT = "Add a small constant to the diffusivity, or raise the tolerance or basis.max_size."
_STIFF_PIECES = (
    "rounding errors at the ends of the pieces are that large, and more functions only add to "
    "them. Raise the tolerance."
)
_MAGNIFIED = 30  # an error so many times its local causes has been made so by the equation
_GROSS = 0.1  # errors above this saturate, and their sizes no longer rank them
_FAINT = 1e-2  # of its peak: where the initial value is lower, the solution has a tail
BLOWN_UP, _OUTGROWN = 100, 1e30  # growth that is a blow-up, and that only a linear run survives


class Cause(Enum):
    """A source of error."""

    START = auto()
    TIME = auto()
    SPACE = auto()
    ROUNDING = auto()
    BEYOND = auto()
    TRAP = auto()


def _local_errors(loop: TimeLoop, error: Error) -> dict[Cause, float]:
    """What has gone into the difference from the companion."""
    tally, totals = loop.tally, loop.estimate.totals
    return {
        Cause.START: tally.start,
        Cause.TIME: tally.time + error.overlooked,
        Cause.SPACE: max(tally.space, totals.perturbed - tally.start),
        Cause.ROUNDING: totals.rounding,
    }


def _made(loop: TimeLoop, error: Error) -> float:
    return sum(_local_errors(loop, error).values()) + error.beyond + error.trapped


def main_cause(loop: TimeLoop, error: Error) -> Cause:
    """The largest source.

    Rounding counts only if it explains the error by itself, or if nothing could be made finer: a
    tail that is smaller still may have acted for a long time.
    """
    if max(error.trapped, error.beyond) >= min(error.difference + error.overlooked, _GROSS):
        return Cause.TRAP if error.trapped > error.beyond else Cause.BEYOND
    causes = _local_errors(loop, error)
    if _MAGNIFIED * causes[Cause.ROUNDING] < min(error.total, 1.0) and loop.adapter.level > FINEST:
        del causes[Cause.ROUNDING]
    return max(causes, key=causes.__getitem__)


def obstacle(loop: TimeLoop, error: Error) -> str:
    """Why the tolerance was not met."""
    cause, local = main_cause(loop, error), _made(loop, error)
    if cause is Cause.TRAP:
        return unreached(loop.setup, loop.estimate.leakage, _shift(loop))
    if 2 * in_whole(loop.system, loop.state, loop.t, 1.0)[1] > error.total:
        return _UNCERTAIN_LIMIT
    if loop.adapter.experience.at_rounding and _is_tail(loop, cause):
        return _STIFF_PIECES
    if loop.setup.is_degenerate and loop.adapter.experience.at_size_limit:
        return f"{_DEGENERATE}. {_SMOOTH_IT}"
    if loop.rough and not loop.adapter.experience.at_size_limit:
        return (
            "the initial value is too rough or too widely spread for the largest basis, and the "
            "equation has not smoothed it enough by then. Save later times only, or raise the "
            "tolerance or basis.max_size."
        )
    # A run that was free to refine has kept its local errors to its level, however they came out.
    made = min(local, loop.adapter.level) if _was_free(loop) else local
    if error.total > _MAGNIFIED * made and (why := _unstable(loop)):
        return why
    if error.total > _MAGNIFIED * local and local < loop.setup.tolerance:
        return _accumulated(loop)
    at_finest = loop.adapter.level <= FINEST and _was_free(loop)
    if at_finest and loop.system.confinement and cause is not Cause.BEYOND:
        return _STIFF_PIECES
    if cause is Cause.TIME:
        fixed = loop.setup.settings.step
        remedy = "Shorten time.step or leave it out" if fixed else "Raise the order"
        return f"the steps are too long for {loop.integrator.label}. {remedy}."
    if cause is Cause.ROUNDING or (at_finest and cause is Cause.SPACE):
        return "rounding errors add up to that. Shorten the run, or raise the tolerance."
    if cause is Cause.START:
        return _outside_band(loop) or (
            f"the basis misses the initial value by {loop.tally.start:.1e}, which is too rough, "
            f"too widely spread or too slow to decay for it: {_too_small(loop)}"
        )
    if cause is Cause.BEYOND:
        return f"a coefficient, source or product has content beyond the basis: {_too_small(loop)}"
    return f"the coefficient tail shows that {_too_small(loop)}"


def _is_tail(loop: TimeLoop, cause: Cause) -> bool:
    """Whether the error comes from what the basis let pass, which free steps are held to too."""
    return cause is Cause.SPACE or (cause is Cause.TIME and not loop.setup.settings.step)


def _was_free(loop: TimeLoop) -> bool:
    settings, adapter = loop.setup.settings, loop.adapter
    pinned = settings.step or any(axis.size for axis in settings.basis)
    held_back = adapter.experience.at_size_limit or loop.pace.floored
    return not (pinned or held_back or loop.tally.start > HELD * adapter.level)


def _shift(loop: TimeLoop) -> float:
    """Of a coordinate that travels with a front."""
    model = loop.system.model
    return model.leg.shift(loop.t) if isinstance(model, Remainder) else 0.0


def place(setup: Setup, point: Array) -> str:
    widths = setup.surroundings.landscape.widths
    rounded = np.round(np.asarray(point) / widths, 3) * widths + 0.0
    pairs = zip(setup.model.coordinates, rounded, strict=True)
    return ", ".join(f"{name} = {x:.3g}" for name, x in pairs)


def unreached(setup: Setup, leakage: Leakage, shift: float = 0.0) -> str:
    trap = leakage.traps[int(leakage.amplitudes().argmax())]
    does = "amplify" if trap.gain * setup.duration > 1 else "trap"
    return (
        f"the coefficients can {does} a faint part of the solution near "
        f"{place(setup, np.array(trap.center) + shift)}, where the basis does not reach. "
        "Shorten the run, pin less of the basis, or raise basis.max_size."
    )


def _unstable(loop: TimeLoop) -> str:
    """The cause, if the equation amplifies what is faint where the error is largest."""
    companion, setup = loop.estimate.companion, loop.setup
    difference = loop.estimate.state - companion.padded(loop.state)
    for axis, frame in enumerate(companion.space, -len(companion.space)):
        difference = frame.synthesise(difference.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
    _, *index = np.unravel_index(np.nan_to_num(np.abs(difference)).argmax(), difference.shape)
    point = np.array([f.points(f.size)[k] for f, k in zip(companion.space, index, strict=True)])
    gain = float(setup.surroundings.landscape.gain(point[None])[0])
    elapsed, where = loop.t - setup.model.start, place(setup, point + _shift(loop))
    if not elapsed or np.abs(setup.initial(*point[:, None])).max() > _FAINT * setup.peak:
        return ""
    if gain * elapsed > log(_MAGNIFIED):
        state = "at infinity" if isinstance(setup.model, Remainder) else "0"
        why = (
            f"the state {state} is unstable near {where}, with a growth rate of about {gain:.3g}, "
            "and so"
        )
    elif (gain - _own_rate(loop)) * elapsed > log(_MAGNIFIED) and setup.surroundings.traps:
        why = f"near {where} the equation damps less than where the solution is, and so"
    else:
        return ""
    return (
        f"{why} magnifies rounding and other errors in the tails of the solution. "
        "Shorten the run, or raise the tolerance."
    )


def _own_rate(loop: TimeLoop) -> float:
    """The mean growth rate of the solution so far."""
    peak, first = heights(loop.system.space, loop.state)[0], loop.setup.peak
    return log(peak / first) / (loop.t - loop.setup.model.start) if peak and first else 0.0


def _accumulated(loop: TimeLoop) -> str:
    pinned = loop.setup.settings.step or any(axis.size for axis in loop.setup.settings.basis)
    return (
        "small errors have added up over the run, or have grown far more than the solution, which "
        "is unstable or has decayed too far. "
        + "Leave out time.step and basis.size, shorten" * bool(pinned)
        + "Shorten" * (not pinned)
        + " the run, or raise the tolerance."
    )


def _outside_band(loop: TimeLoop) -> str:
    frame, profiles = loop.system.space[0], loop.setup.data.profiles
    if frame.family.band is None or len(profiles) != 1:
        return ""

    def f(y: Array) -> Array:
        return np.asarray(profiles[0](frame.center + frame.scale * y)[0])

    part = frame.family.outside(f, (profiles[0].marks - frame.center) / frame.scale)
    if part < loop.setup.level:
        return ""
    low, high = (edge / frame.scale for edge in frame.family.band)
    return (
        f"{frame.family.name} functions span only the wave numbers in [{low:.3g}, {high:.3g}], "
        f"and {part:.2g} of the initial value (in L²) lies outside that band. "
        "Use a smaller basis.scale."
    )


def _too_small(loop: TimeLoop) -> str:
    pins = loop.setup.settings.basis
    sizes = " × ".join(str(frame.size) for frame in loop.system.space)
    if all(axis.size for axis in pins):
        return f"the basis of {sizes} functions is too small. Raise basis.size, or leave it out."
    far = [term.operator for term in loop.setup.model.exposed if term.operator.is_long_range]
    if far and not any(axis.family for axis in pins):
        return (
            f"no basis that suits {far[0].name} holds the slow tails that it makes. Give its "
            "symbol to multiplier, with any derivatives written into that, or raise the tolerance."
        )
    if _was_free(loop):
        return "the basis falls short even at the strictest attempt. Raise the tolerance."
    planner, largest = loop.adapter.planner, loop.adapter.experience.largest
    if any(planner.layouts) and 2 * largest < min(map(planner.largest, range(len(pins)))):
        return "the pieces fall short, and more functions did not help. Raise the tolerance."
    if any(axis.family or axis.scale or axis.center is not None for axis in pins):
        return "the basis is too small at the size limit. Raise basis.max_size, or pin less of it."
    return "the basis is too small at the size limit. Raise basis.max_size, or the tolerance."


def blow_up(setup: Setup, t: float, peak: float, failure: str) -> str:
    """What to say of a run that failed after it had grown by more than `BLOWN_UP`."""
    if setup.model.is_linear_autonomous and peak > _OUTGROWN * setup.peak:
        return f"the solution outgrows floating point after t = {t:.8g}. Shorten the run."
    return f"the solution blows up near t = {t:.8g}: max|u| has reached {peak:.2g}, and {failure}."


def breakdown(loop: TimeLoop, failure: str) -> str:
    """Why no further step could be taken."""
    setup, t, kept = loop.setup, loop.t, "The snapshots before that time are kept."
    peak, error = height_of(loop.system, loop.state, t), loop.estimate.error(loop.state, loop.t)
    growth = peak / (setup.peak or peak or 1.0)
    magnified = error.total > max(setup.tolerance, _MAGNIFIED * _made(loop, error))
    # A limit that has grown is no faint tail, whose errors an instability would have magnified.
    by_limit = isinstance(setup.model, Remainder) and growth > BLOWN_UP
    if (magnified or error.total >= 1) and not by_limit and (why := _unstable(loop)):
        return f"the run failed at t = {t:.8g}, because {why} {kept}"
    if loop.estimate.totals.rounding > 1:
        return f"the run failed at t = {t:.8g}: {failure}. Shorten the run. {kept}"
    if growth > BLOWN_UP:
        return f"{blow_up(setup, t, peak, failure)} {kept}"
    remedy = "Check the equation for a singularity there."
    if setup.is_degenerate:
        failure = f"{_DEGENERATE}, and {failure}"
        remedy = _SMOOTH_IT
    if not np.isfinite(loop.system.force(loop.state, t)).all():
        failure = "a term of the equation is not finite"
        remedy = "Keep its roots, logarithms and divisors defined, as in sqrt(abs(u))."
    elif setup.settings.step:
        remedy = "Shorten time.step or leave it out, unless the solution blows up there."
    return f"the run failed at t = {t:.8g}, with max|u| = {peak:.2g}: {failure}. {remedy} {kept}"
