"""Which stationary problems are solved by descent or by Newton's method."""

from collections.abc import Callable

from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._expressions import show
from sobspec._expressions.operators import LINEAR, NONLOCAL
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.tree import Node, walk
from sobspec._tasks.result import Recorder, Report
from sobspec._tasks.stationary.reporting import explained


def _is_linear(node: Node) -> bool:
    holders = [part for part in node.args if has_unknown(part)]
    passes_on = node.op in ("+", *LINEAR) or (node.op == "*" and len(holders) == 1)
    return not holders or (passes_on and all(map(_is_linear, holders)))


def is_nonlinear(problem: Problem, settings: Settings) -> bool:
    """Whether the equation is, or one of the options that only those methods have is given."""
    if settings.free or settings.stability or settings.follow or settings.masses:
        return True
    if settings.task == "eigen" and settings.mass is not None:
        return True
    rest = Model(problem).rest
    nonlinear = any(map(has_unknown, rest))
    if nonlinear and settings.task == "eigen":
        parts = (part for node in rest for part in walk(node) if part.op in NONLOCAL)
        if known := next((part for part in parts if not has_unknown(part)), None):
            raise InputError(
                f"the coefficient {show(known)} is known only on a grid, and a spectrum needs a "
                "formula or a table.",
                "Give one of those, or ask for the ground state alone with eigen: {mass: 1}.",
                "equation",
            )
        has_integral = any(part.op == "integral" for node in rest for part in walk(node))
        if has_integral and all(map(_is_linear, rest)):
            raise InputError(
                "a spectrum needs the matrix of each term, and integral(...) has none.",
                "Write it as convolve(1, ...), which is the same number.",
                "equation",
            )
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
