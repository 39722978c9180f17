"""Eigenvalues and eigenfunctions of linear problems."""

from dataclasses import replace
from math import inf

import numpy as np

from sobspec._accuracy.stationary.errors import clusters, value_scales
from sobspec._arrays import EPS, Array, length
from sobspec._equations.model import Model
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._tasks.result import Recorder, Report
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate
from sobspec._tasks.stationary.modes import ModeSolver, normalised, slowest
from sobspec._tasks.stationary.reporting import explained, recorded
from sobspec._tasks.stationary.search.loop import Progress, Search

_LISTED = 8  # eigenvalues or eigenfunctions that a warning names one by one
_NEXT = 10  # the factor by which the condition number may rise from one eigenvalue to the next
_ROUGH = 0.3  # an eigenvalue with a larger relative error is not worth naming


@explained()
def eigen(
    problem: Problem, settings: Settings, record: Recorder, progress: Progress | None = None
) -> Report:
    """The first or nearest eigenvalues. Those of u_t = L u are L's, largest real part first."""
    search = Search(Model(problem), settings, progress)
    _require_eigenproblem(search)
    found = slowest(ModeSolver(search, settings.count))
    done = min(found.known(search.tolerance), len(found.estimates), settings.count)
    values = found.values[: len(found.estimates)] * (-1 if search.model.evolves else 1)
    states = normalised(found.space, found.states[:done])

    scales = value_scales(values, found.rate if len(found) else 0.0)
    errors = scales * [estimate.value.total for estimate in found.estimates]
    is_real = np.abs(values.imag) <= search.level * np.maximum(
        scales, found.rate if len(found) else 0.0
    )
    real_values = bool(is_real[:done].all())
    real = search.model.real and real_values
    real = real and all(length(found.system.imaginary(s)) < search.tolerance for s in states)
    warnings = _missing(search, found, done, values, errors) + _mixed(search, found, done)
    report = recorded(search, replace(found, states=states), record, real, warnings)
    report.eigenvalues = values[:done].real + 0.0 if real_values else values[:done]
    report.eigenvalue_errors = errors[:done]
    report.notes += _ties(search, found, done) + _passed(found, done)
    return report


def _require_eigenproblem(search: Search) -> None:
    model = search.model
    if model.has_rest or not (model.evolves or model.eigenvalue):
        raise InputError(
            "an eigenproblem has an eigenvalue and no source.", "Write it as E*u = ...", "equation"
        )
    if search.near is None and search.is_unbounded:
        raise InputError(
            "the eigenvalues have no first one: their real parts are unbounded on that side.",
            "Change the sign of the operator, as in E*u = -u_xx + x^2*u, or give eigen.near.",
            "equation",
        )


def _remedy(search: Search) -> str:
    model = search.model
    if model.is_nonlocal and any(map(model.domain.poles, range(len(model.coordinates)))):
        return "Beside a multiplier, a pole may make a state infinite. Soften 1/r to 1/(r + a)."
    is_pinned = any(pins.is_pinned for pins in search.settings.basis)
    start = "Pin less of the basis, or raise" if is_pinned else "Raise"
    return f"{start} basis.max_size or the tolerance."


def _missing(
    search: Search, found: Candidate, done: int, values: Array, errors: Array
) -> list[str]:
    """A warning, if fewer eigenvalues have converged than were asked for."""
    if done == search.settings.count:
        return []
    cause = (
        "The others lie in the continuous spectrum or beyond the reach of the basis. "
        + _remedy(search)
    )
    if search.near is None and not search.model.real and not search.model.evolves:
        cause += " Resonances behind a continuum are found with eigen.near."
    if search.near is None and search.allowed.falls_for_ever():
        cause = (
            "The potential has no lowest value, and the spectrum may be continuous. Give "
            "eigen.near to find quasi-bound states."
        )
    # The next eigenvalue's error, or else the last one's, which the next will pass.
    for _, error in found.estimates[: done + 1][-1:]:
        if error.is_rounding(search.tolerance / (1 if done < len(found.estimates) else _NEXT)):
            cause = (
                f"Rounding alone moves the next by {error.rounding:.0e} of its size or more, as it "
                "does where an operator is far from normal or a wall is steep. Raise the tolerance."
            )
    short = [
        f"number {k} is {_shown(values[k], errors[k])}"
        for k in range(done, min(len(values), search.settings.count, done + _LISTED))
        if found.estimates[k].value.total < _ROUGH and found.tails[k] <= RECOGNISABLE
    ]
    reached = f" Of those that fell short, {'; '.join(short)}." if short else ""
    count = search.settings.count
    return [f"not resolved: {done} of the {count} eigenvalues converged. {cause}{reached}"]


def _shown(value: complex, error: float) -> str:
    """A number with the digits that its error leaves, and two more."""
    digits = int(np.clip(np.log10(max(abs(value) / (error or EPS), 1)) + 2, 2, 16))
    imaginary = f"{value.imag:+.{digits}g}i" if abs(value.imag) > error else ""
    return f"{value.real:.{digits}g}{imaginary} ± {error:.1e}"


def _mixed(search: Search, found: Candidate, done: int) -> list[str]:
    """A warning, if the eigenfunctions of good eigenvalues miss the tolerance."""
    errors = {k: estimate.state for k, estimate in enumerate(found.estimates[:done])}
    short = {k: error for k, error in errors.items() if error.total > search.tolerance}
    if not short:
        return []
    numbers = ", ".join([*map(str, list(short)[:_LISTED]), *["..."] * (len(short) > _LISTED)])
    cause = (
        "They need more functions than the basis may have, do not decay, or are singular where a "
        f"coefficient is. {_remedy(search)}"
    )
    if all(error.is_rounding(search.tolerance) for error in short.values()):
        cause = (
            "Rounding mixes modes whose eigenvalues are close, or whose operator is far from "
            "normal. Raise the tolerance."
        )
    worst = max(error.total for error in short.values())
    return [
        f"not resolved: the eigenvalues meet the tolerance, but eigenfunction"
        f"{'s' * (len(short) > 1)} {numbers} may err by {worst:.0e}. {cause}"
    ]


def _passed(found: Candidate, done: int) -> list[str]:
    note = (
        "nearer modes that do not converge were put down to the continuous spectrum, and passed "
        "over."
    )
    return [note] if found.passed < inf and done else []


def _ties(search: Search, found: Candidate, done: int) -> list[str]:
    """A note for each multiple eigenvalue."""
    groups = clusters(found.values, found.rate, search.tolerance) if done else []
    return [
        f"eigenvalues {group[0]} to {group[-1]} agree within the tolerance, so only the span of "
        "their eigenfunctions is determined."
        for group in groups
        if len(group) > 1 and group[0] < done
    ]
