"""The space in which residuals are taken: more functions, a complete family, and every well."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._bases.frame import Frame, Space
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate, DeepWell
from sobspec._tasks.stationary.search.allowed import packet

# The functions that are added along an axis: a third more, and on the line as many again, up to a
# number that costs little. The fewest hold the image of the last function under a low polynomial.
_FURTHER, _CHEAP, _FEWEST = 1 / 3, 80, 8
# Relative to the states' tails: a fit so close takes in the last of their functions. Not much less
# than the second figure can be fitted through the rounding of a large transform.
_FINER, _FINEST = 0.1, 1e-12
_WIDEST = 0.25  # of its distance from the states: a wider well would hold them already
_HELD = 10.0  # times the level: a fit that is worse than this has run out of functions


def larger_space(
    found: Candidate,
    planner: Planner,
    wells: Sequence[Sequence[float]],
    traps: Sequence[DeepWell],
    level: float,
) -> tuple[Space, DeepWell | None]:
    """A space well beyond that of the states, which also resolves the wells along each axis.

    The planner is free of the user's pins. Wells that its sizes cannot reach are left out, and so
    are the traps, last of all. One trap that was left out is given too.
    """
    frames, unseen = [], None
    for axis, own in enumerate(found.space):
        frame, lost = _refitted(found, axis, planner, wells[axis], traps, level)
        size, unseen = max(frame.size, own.size), unseen or lost
        further = max(_FURTHER * size, min(size, _CHEAP) * (len(found.space) == 1), _FEWEST)
        if frame.family.broken:  # high degrees cost digits, and every piece needs some more
            further = max(_FURTHER * size, _FEWEST * frame.family.strands)
        frames.append(frame._replace(size=2 * int((size + further) / 2)))
    return tuple(frames), unseen


def _refitted(
    found: Candidate,
    axis: int,
    planner: Planner,
    wells: Sequence[float],
    traps: Sequence[DeepWell],
    level: float,
) -> tuple[Frame, DeepWell | None]:
    """A frame for the states, and for what each well that they do not occupy may hold.

    In a trap that has the trap's width. Elsewhere it may be as narrow as they are, or as wide as
    its distance allows.
    """
    frame = found.space[axis]
    if not (found.states.any() and (wells or frame.family.band)):
        return frame, None
    profile = found.profile(axis)
    (low, high), peak = profile.extent(RECOGNISABLE), profile.x[profile.amplitude.argmax()]
    if frame.family.broken or frame.family.wraps:  # its samples stop short of its ends
        low = frame.ends[0] if low == profile.x[0] and isfinite(frame.ends[0]) else low
        high = frame.ends[1] if high == profile.x[-1] and isfinite(frame.ends[1]) else high
    empty = [trap for trap in traps if not low <= trap.center[axis] <= high]
    moves = sorted((well - peak for well in wells if not low <= well <= high), key=abs)
    copies = [packet(trap.center[axis], trap.widths[axis]) for trap in empty]
    copies += [_moved(profile, move) for move in moves]
    copies += [packet(peak + move, _WIDEST * abs(move)) for move in moves]
    # The new frame should resolve the states better than their own does, and at least to the level.
    finer = float(np.clip(_FINER * found.tails[0], min(_FINEST, level), level))
    while copies:
        for wanted in dict.fromkeys((finer, level)):
            fit = planner.fit(axis, Profile.joined([profile, *copies]), wanted, 0)
            if fit.misfit <= _HELD * wanted:
                return fit.frame, next(iter(empty[len(copies) :]), None)
        copies.pop()
    frame = planner.fit(axis, profile, level, 0).frame if frame.family.band else frame
    return frame, next(iter(empty), None)


def _moved(profile: Profile, distance: float) -> Profile:
    return Profile(lambda x: profile(x - distance), profile.x + distance, profile.values)
