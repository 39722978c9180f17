"""The profiles of a problem's known functions, which frames are fitted to."""

from sobspec._bases.fitting.profile import Profile
from sobspec._equations.survey import Survey

__all__ = ["Profile", "profiles_of"]


def profiles_of(survey: Survey) -> list[Profile]:
    """One profile for each axis, or none if the functions vanish everywhere."""
    profiles = []
    for axis, x in enumerate(survey.axes if survey.peak else ()):
        f = survey.slices(axis)
        values = survey.values if len(survey.axes) == 1 else f(x)
        profiles.append(Profile(f, x, values, marks=survey.marks[axis], opaque=survey.opaque))
    return profiles
