"""Which stationary problems are solved by descent or by Newton's method."""

from collections.abc import Callable

from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._expressions.structure import has_unknown
from sobspec._tasks.result import Recorder, Report
from sobspec._tasks.stationary.reporting import explained


def is_nonlinear(problem: Problem, settings: Settings) -> bool:
    """Whether the equation is, or one of the options that only those methods have is given."""
    if settings.free or settings.stability or settings.follow or settings.masses:
        return True
    if settings.task == "eigen" and settings.mass is not None:
        return True
    nonlinear = any(map(has_unknown, Model(problem).rest))
    if nonlinear and settings.task == "eigen":
        raise InputError(
            "the eigenvalue of a nonlinear equation depends on the size of its state.",
            "Give the mass ∫|u|² of the ground state, as in eigen: {mass: 1}, or linearise the "
            "equation.",
            "equation",
        )
    return nonlinear


def nonlinear_state(
    problem: Problem,
    settings: Settings,
    record: Recorder,
    progress: Callable[[str], None] | None = None,
) -> Report:
    """A ground state, a steady state or a branch. Other runs do not pay for these imports."""
    from sobspec._tasks.nonlinear.ground.task import ground_state
    from sobspec._tasks.nonlinear.steady import steady_state

    with explained():
        return (ground_state if settings.task == "eigen" else steady_state)(
            problem, settings, record, progress
        )
