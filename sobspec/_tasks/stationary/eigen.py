"""Eigenvalues and eigenfunctions of linear problems."""

from dataclasses import replace

import numpy as np

from sobspec._accuracy.stationary import clusters
from sobspec._arrays import length
from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._tasks.result import Recorder, Report
from sobspec._tasks.stationary.candidate import Candidate
from sobspec._tasks.stationary.modes import ModeSolver, normalised, slowest
from sobspec._tasks.stationary.reporting import explained, recorded
from sobspec._tasks.stationary.search import Search


@explained()
def eigen(problem: Problem, settings: Settings, record: Recorder) -> Report:
    """The first eigenvalues. Those of u_t = L u are the ones of L, largest real part first."""
    search = Search(Model(problem), settings)
    _require_eigenproblem(search)
    found = slowest(ModeSolver(search, settings.count))
    done = min(found.converged(search.tolerance), settings.count)
    values = found.values[:done] * (-1 if search.model.evolves else 1)
    states = np.array([normalised(found.space, state) for state in found.states[:done]])

    scales = np.maximum(np.abs(values), found.rate if done else 0.0)
    real_values = bool((np.abs(values.imag) <= search.level * scales).all())
    real = search.model.real and real_values
    real = real and all(length(found.system.imaginary(s)) < search.tolerance for s in states)
    warnings = _missing(search, found, done) + _mixed(search, found, done)
    report = recorded(search, replace(found, states=states), record, real, warnings)
    report.eigenvalues = values.real + 0.0 if real_values else values
    report.notes += _ties(search, found, done)
    return report


def _require_eigenproblem(search: Search) -> None:
    model = search.model
    if model.has_rest or not (model.evolves or model.eigenvalue):
        raise InputError(
            "an eigenproblem has an eigenvalue and no source.", "Write it as E*u = ...", "equation"
        )
    if search.is_unbounded:
        raise InputError(
            "the eigenvalues have no first one: their real parts are unbounded on that side.",
            "Change the sign of the operator, as in E*u = -u_xx + x^2*u.",
            "equation",
        )


def _missing(search: Search, found: Candidate, done: int) -> list[str]:
    """A warning, if fewer eigenvalues have converged than were asked for."""
    if done == search.settings.count:
        return []
    cause = (
        "The others lie in the continuous spectrum or beyond the reach of the basis. Pin less of "
        "it, or raise basis.max_size or the tolerance."
    )
    if done < len(found.estimates):
        error = found.estimates[done].value
        if error.is_rounding(search.tolerance):
            cause = (
                f"Rounding alone moves the next by about {error.rounding:.0e} of its size, as it "
                "does where an operator is far from normal. Raise the tolerance."
            )
    return [f"not resolved: {done} of the {search.settings.count} eigenvalues converged. {cause}"]


def _mixed(search: Search, found: Candidate, done: int) -> list[str]:
    """A warning, if rounding keeps the eigenfunctions of good eigenvalues from the tolerance."""
    errors = [estimate.state.total for estimate in found.estimates[:done]]
    numbers = [str(k) for k, error in enumerate(errors) if error > search.tolerance]
    if not numbers:
        return []
    return [
        f"not resolved: the eigenvalues meet the tolerance, but eigenfunction"
        f"{'s' * (len(numbers) > 1)} {', '.join(numbers)} may err by {max(errors):.0e}. Rounding "
        "mixes modes whose eigenvalues are close, or whose operator is far from normal. Raise the "
        "tolerance."
    ]


def _ties(search: Search, found: Candidate, done: int) -> list[str]:
    """A note for each multiple eigenvalue."""
    groups = clusters(found.values, found.rate, search.tolerance) if done else []
    return [
        f"eigenvalues {group[0]} to {group[-1]} agree within the tolerance, so only the span of "
        "their eigenfunctions is determined."
        for group in groups
        if len(group) > 1 and group[0] < done
    ]
