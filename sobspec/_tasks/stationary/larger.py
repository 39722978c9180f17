"""The space in which residuals are taken: more functions, a complete family, and every well."""

from collections.abc import Sequence

from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._bases.frame import Frame, Space
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate

# The functions that are added along an axis: a third more, and on the line as many again, up to a
# number that costs little. The fewest hold the image of the last function under a low polynomial.
_FURTHER, _CHEAP, _FEWEST = 1 / 3, 128, 8
_HELD = 10.0  # times the level: a fit that is worse than this has run out of functions


def larger_space(
    found: Candidate, planner: Planner, wells: Sequence[Sequence[float]], level: float
) -> Space:
    """A space well beyond that of the states, which also resolves the wells along each axis.

    The planner is free of the user's pins. Wells that its sizes cannot reach are left out.
    """
    frames = []
    for axis, own in enumerate(found.space):
        frame = _refitted(found, axis, planner, wells[axis], level)
        size = max(frame.size, own.size)
        further = max(_FURTHER * size, min(size, _CHEAP) * (len(found.space) == 1), _FEWEST)
        frames.append(frame._replace(size=2 * int((size + further) / 2)))
    return tuple(frames)


def _refitted(
    found: Candidate, axis: int, planner: Planner, wells: Sequence[float], level: float
) -> Frame:
    """A frame for the states, and for a copy of them in each well that they do not occupy."""
    frame = found.space[axis]
    if not (found.states.any() and (wells or frame.family.band)):
        return frame
    profile = Profile.of_series(found.space, found.states, axis)
    (low, high), peak = profile.extent(RECOGNISABLE), profile.x[profile.amplitude.argmax()]
    moves = sorted((well - peak for well in wells if not low <= well <= high), key=abs)
    copies = [_moved(profile, move) for move in moves]
    while copies:
        fit = planner.fit(axis, Profile.joined([profile, *copies]), level, 0)
        if fit.misfit <= _HELD * level:
            return fit.frame
        copies.pop()
    return planner.fit(axis, profile, level, 0).frame if frame.family.band else frame


def _moved(profile: Profile, distance: float) -> Profile:
    return Profile(lambda x: profile(x - distance), profile.x + distance, profile.values)
