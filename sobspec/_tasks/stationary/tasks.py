"""Eigenvalues and steady states of linear problems."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, prod

import numpy as np

from sobspec._accuracy import tails as gauge
from sobspec._adaptation.anchors import anchor
from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Space
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.model import Model
from sobspec._equations.posed import ill_posed
from sobspec._equations.problem import Problem
from sobspec._equations.settings import Settings
from sobspec._errors import InputError
from sobspec._galerkin.solvers import SolveError
from sobspec._monitor.meter import Meter
from sobspec._tasks.result import Checkpoint, Recorder, Report
from sobspec._tasks.stationary import spectrum
from sobspec._tasks.stationary.search import Found, Search

_SPURIOUS = 0.2  # a mode with more of its norm in the tail belongs to the basis, not the equation


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except SolveError as error:
        raise InputError(
            f"no solution was found: {error}.",
            "Check that the equation confines and damps its solutions, or pin a basis.",
            "equation",
        ) from None


def _slowest(search: Search, count: int, needed: int) -> Found:
    """The modes of the smallest rates, of which the first `needed` are to converge."""
    trial = tuple(f._replace(size=6) for f in search.planner.default_space())
    hermitian, near = spectrum.is_hermitian(search.system(trial).pencil), 0.0

    def solve(space: Space) -> Found:
        pencil = search.system(space).pencil
        values, states = spectrum.modes(pencil, count, near)
        true = (
            k for k, s in enumerate(states) if hermitian or sum(gauge.tails(space, s)) < _SPURIOUS
        )
        pairs = [
            spectrum.polished(pencil, complex(values[k]), states[k])
            for k, _ in zip(true, range(count), strict=False)
        ]
        states = np.array([state for _, state in pairs]).reshape(-1, *states.shape[1:])
        return Found.gauged(space, np.array([value for value, _ in pairs], complex), states)

    def below(found: Found) -> Found:
        """Aim the next sparse solve a little below the rates found."""
        nonlocal near
        if len(found.values):
            spread = max(float(np.ptp(found.values.real)), 0.3 * search.typical_rate(found))
            near = float(found.values.real.min()) - 0.3 * spread
        return found

    def refined(start: Found) -> Found:
        return search.refine(lambda space: below(solve(space)), below(start), needed)

    bounds = hermitian and not (search.model.inertia or search.settings.norm)
    found = refined(search.first(solve, hermitian, count))
    for widen in (True, True, False):  # a basis in one well knows nothing of the modes in another
        if not (done := min(search.converged(found), needed)):
            break
        last, margin = found.values[done - 1].real, 0.02 * search.typical_rate(found)
        rivals = search.rivals(
            solve, found, last, last + margin * (widen or count > needed), bounds
        )
        if rivals and widen:
            found = refined(search.widened(solve, found, rivals))
        elif rivals:
            lowest = min(rival.values.real.min() for rival in rivals) - margin
            found = found._replace(errors=np.where(found.values.real < lowest, found.errors, inf))
        else:
            break
    return found


def _unbounded(search: Search) -> bool:
    return ill_posed(search.model, search.planner.default_space(), 0.0) is not None


def _normalised(space: Space, state: Array) -> Array:
    """Of unit L² norm, and real and positive at the last place where it is large."""
    values = state
    for axis, frame in enumerate(space, -len(space)):
        values = frame.synthesise(values.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
    flat = values.ravel()[::-1]
    lead = flat[np.argmax(np.abs(flat) > 0.5 * np.abs(flat).max())]
    return np.asarray(state * (abs(lead) / lead) / length(state))


def _finish(search: Search, found: Found, record: Recorder, real: bool, warning: str) -> Report:
    reason = "as asked" if search.settings.norm else "no decay in time is at stake"
    error, name = float(found.errors.max(initial=0.0)), search.norm.name
    report = Report(
        "complete", not warning, True, search.tolerance, error, name, reason, lambda: None
    )
    report.warnings += [warning] * bool(warning)
    meter = Meter(search.model, search.settings, found.space, search.norm, real)
    states = found.states.real if real and all(f.real for f in found.space) else found.states
    for number, state in enumerate(states):
        snapshot = meter.snapshot(float(number), state, float(found.errors[number]))
        record(Checkpoint(number, snapshot, {}, {}, {}, report))
    return report


@_explained()
def eigen(problem: Problem, settings: Settings, record: Recorder) -> Report:
    """The first eigenvalues. Those of u_t = L u are the ones of L, largest real part first."""
    model, count = Model(problem), settings.count
    search = Search(model, settings)
    if model.has_rest or not (model.evolves or model.eigenvalue):
        raise InputError(
            "an eigenproblem has an eigenvalue and no source.", "Write it as E*u = ...", "equation"
        )
    if _unbounded(search):
        raise InputError(
            "the eigenvalues have no first one: their real parts are unbounded on that side.",
            "Change the sign of the operator, as in E*u = -u_xx + x^2*u.",
            "equation",
        )
    found = _slowest(search, count, count)
    done, warning = search.converged(found), ""
    if done < count:
        warning = (
            f"not resolved: {done} of the {count} eigenvalues converged. The others lie in the "
            "continuous spectrum or beyond the reach of the basis. Pin less of it, or raise "
            "basis.max_size or the tolerance."
        )
    values = found.values[:done] * (-1 if model.evolves else 1)
    states = np.array([_normalised(found.space, state) for state in found.states[:done]])
    floor = search.typical_rate(found) if done else 0.0
    real_values = bool(
        (np.abs(values.imag) <= search.level * np.maximum(np.abs(values), floor)).all()
    )
    system = search.system(found.space)
    real = (
        model.real
        and real_values
        and all(length(system.imaginary(s)) < search.tolerance for s in states)
    )
    report = _finish(
        search, Found(found.space, values, states, found.errors[:done]), record, real, warning
    )
    report.eigenvalues = values.real + 0.0 if real_values else values
    return report


@_explained()
def steady(problem: Problem, settings: Settings, record: Recorder) -> Report:
    """The solution of L u + f = 0; without a source, the one of the given mass."""
    search = Search(Model(problem), settings)
    if search.model.sources and settings.mass is not None:
        raise InputError(
            "the source fixes the steady state, and so its mass.",
            "Leave the mass out.",
            "steady.mass",
        )
    found, warning = _driven(search) if search.model.sources else _balanced(search), ""
    if not search.converged(found):
        warning = (
            f"not resolved: the estimated error of the steady state is {found.errors[0]:.1e}, "
            f"above the tolerance {search.tolerance:.0e}. It may not decay, or it needs more "
            "functions (basis.max_size)."
        )
    return _finish(search, found, record, search.model.real, warning)


def _driven(search: Search) -> Found:
    sources = anchor(search.planner, search.model.sources, search.level)

    def solve(space: Space) -> Found:
        system = search.system(space)
        force = system.force(np.zeros((1, 1, *system.shape), system.dtype), 0.0)
        states = system.pencil.solver(np.array([1.0]), alpha=0.0)(force)[0]
        found = Found.gauged(space, np.empty(0), states)
        return found._replace(errors=found.errors + (sources.missed(space) if sources else 0.0))

    space = (
        sources.fit(search.planner, search.level).space
        if sources
        else search.planner.default_space()
    )
    return search.refine(solve, solve(space), 1)


def _integrable(search: Search, found: Found) -> Found:
    """Of two steady modes, the combination without a tail like 1/x, if they have such tails."""
    frame, tied = (
        found.space[0],
        len(found.values) == 2 and abs(np.diff(found.values)[0]) < search.level,
    )
    if not (tied and frame.family is LAGUERRE and found.states.shape[1:] == (1, frame.size)):
        return found
    a, b = frame.family.evaluate(found.states[:, 0], np.array([1e18]))[:, 0] * 1e18
    if max(abs(a), abs(b)) < 1e-3:
        return found
    state = b * found.states[0] - a * found.states[1]
    return Found(found.space, found.values[:1], state[None], found.errors.max(keepdims=True))


def _balanced(search: Search) -> Found:
    model = search.model
    if _unbounded(search):
        # In 0 = L u the sign means nothing, and the dissipative one is wanted.
        rows = tuple(tuple(t._replace(scalar=-t.scalar) for t in row) for row in model.linear)
        search = Search(model.with_linear(rows), search.settings)
    found = _integrable(search, _slowest(search, 2, 1))
    if len(found.values) > 1:  # rounding mixes the second mode into the first, by about ε/gap
        blur = (
            100
            * EPS
            * search.typical_rate(found)
            / (abs(found.values[1] - found.values[0]) or EPS**2)
        )
        if blur > 1e-2 or found.errors[0] == inf:
            raise InputError(
                "the equation has wells that exchange too slowly, or not at all, so that their "
                "shares of the steady state cannot be computed.",
                "Step it in time from an initial value, which fixes the shares.",
                "equation",
            )
        found = Found(
            found.space, found.values[:1], found.states[:1], np.maximum(found.errors[:1], blur)
        )
    error = found.errors[0] if len(found.errors) else inf
    if error > 1e-2 or abs(found.values[0]) > 30 * max(error, search.level) * search.typical_rate(
        found
    ):
        cause = "none of its modes is confined"
        if error <= 1e-2:
            cause = f"its slowest mode changes at the rate {abs(found.values[0]):.3g}"
        raise InputError(
            f"the equation has no steady state that decays at infinity: {cause}.",
            "Check the sign of the drift, and that it confines the solution.",
            "equation",
        )
    state = _normalised(found.space, found.states[0])
    wanted = 1.0 if search.settings.mass is None else search.settings.mass
    if not model.real:
        return found._replace(states=state[None] * abs(wanted) ** 0.5)
    mass = Meter(model, search.settings, found.space, search.norm, True).integral(state)
    if abs(mass) < 1e-6 * prod(f.scale for f in found.space) ** 0.5:
        raise InputError(
            "the steady state has no mass to fix.", "Use `eigen` for it.", "steady.mass"
        )
    return found._replace(states=state[None] * (wanted / mass))
