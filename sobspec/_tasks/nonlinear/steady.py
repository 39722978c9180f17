"""Steady states by Newton's method, with their stability, and the branches through them."""

from functools import lru_cache, partial

import numpy as np

from sobspec._equations.divergence import conserved_sums
from sobspec._equations.posed import damps
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._tasks.nonlinear import reporting
from sobspec._tasks.nonlinear.branch.task import followed
from sobspec._tasks.nonlinear.equations import Equations, Point
from sobspec._tasks.nonlinear.guessing import first_point, found, projected
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.refinement import Solver
from sobspec._tasks.nonlinear.spaces import Progress, Spaces
from sobspec._tasks.nonlinear.spectra.stability import Judge, analysed
from sobspec._tasks.nonlinear.symmetries import Symmetries
from sobspec._tasks.result import Recorder, Report

# A divergence that damps, up to this order, has a steady state for each mass: a vanishing flux is
# then an equation of the first order. In others, such as KdV, the parameters fix the mass.
_DIFFUSION = 2


def steady_state(
    problem: Problem, settings: Settings, record: Recorder, progress: Progress
) -> Report:
    equations = Equations(problem, settings)
    if equations.guess is None and not equations.is_driven:
        raise InputError(
            "Newton's method needs a guess at the steady state.",
            "Give one of about the right height and width: 2*exp(-x^2), say.",
            "initial",
        )
    spaces = Spaces(equations, progress)
    guess = first_point(spaces)
    _settle_masses(spaces, guess)
    solver, anchor = Solver(spaces, Symmetries(equations, guess)), Anchor()
    if equations.guess:
        anchor = Anchor(lru_cache(maxsize=2)(partial(projected, spaces)))
    if settings.follow:
        anchor = anchor.holding(guess, -1)
    result = found(solver, guess, anchor)
    doubts, notes = reporting.doubts(solver, result), []
    if equations.real and settings.free and len(equations.masses):
        notes.append("the state is real, so its mass is ∫u. A complex one has the mass ∫|u|².")
    if settings.follow:
        return followed(solver, result, anchor, doubts, notes, record)
    marks, spectrum = {}, None
    if settings.stability and result.is_state and not result.drifts:
        spaces.announce("its modes")
        spectrum = analysed(solver, result.point, anchor, settings.stability)
        doubts, notes = doubts + spectrum.doubts, notes + spectrum.notes
        marks = {"stable": float(Judge(solver)(result.point, anchor, spectrum))}
    report = reporting.report(equations, [result], doubts, notes)
    if spectrum:
        report.eigenvalues, report.eigenvalue_errors = spectrum.values, spectrum.absolute_errors
        report.error_estimate = float(spectrum.errors.max(initial=report.error_estimate))
    reporting.save(equations, result, 0, record, report, marks)
    return report


def _settle_masses(spaces: Spaces, guess: Point) -> None:
    """Fix the masses that the equation leaves open at those of the guess, and check the others."""
    equations, discrete = spaces.equations, spaces.discrete(guess.space)
    model, free = equations.generic, equations.settings.free
    points = [x.ravel() for x in discrete.points]
    sums = conserved_sums(model, points, np.zeros(1)) if equations.real else []
    kept = np.array([[k in group for k in range(len(model.unknowns))] for group in sums], float)
    if len(equations.masses) > len(free):
        if free or not (len(kept) and np.array_equal(kept, equations.groups)):
            raise InputError(
                "the equation does not leave this mass open: each mass needs a parameter that "
                "adjusts to it.",
                "Name one under `free`, such as the chemical potential, or leave the mass out.",
                "steady.mass",
            )
        return
    diffuses = damps(model) and all(term.order <= _DIFFUSION for term in model.terms)
    if len(kept) and diffuses and equations.guess and not (free or equations.is_driven):
        space = equations.guess.fit(spaces.planner, spaces.level).space
        totals = [np.vdot(spaces.discrete(space).ones, u).real for u in projected(spaces, space)]
        equations.conserving(kept, kept @ totals)
