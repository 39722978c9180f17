"""The truths of the hard random problems agree with one another, and with known values."""

import hard_problems as hard
import numpy as np
import pytest
import random_problems
from dimensionless import TRUTH_MARGIN, Model, least_tolerance
from discretised import collocation

Z = np.linspace(-12, 30, 421)


def difference(one, other, t, z=Z):
    return np.abs(one.exact(z, t) - other.exact(z, t)).max() / np.abs(other.exact(z, t)).max()


def test_known_equilibria_and_escapes():
    model = Model("u_t = dz(z^3*u) + u_zz", "exp(-(z - 1)^2)", {}, 1e4)
    assert collocation(model, -8, 8, 0.09).exact(np.zeros(1), 1e4) == pytest.approx(0.691367339)
    wells, model = np.array([-1.0, 1.0]), hard.double_well(0.02, 0, 0.1, 1e6)
    for truth in collocation(model, -2, 2, 0.025), hard.two_states(0.02, 0.1, 1)[1]:
        assert truth.exact(wells, 1e6) == pytest.approx([0.416379, 0.279171], abs=3e-6)


def test_known_values_that_grow_from_faint_tails():
    gains = hard.by_tails(hard.two_gains(4, 6, 6, 20, 3, 40), -20, 45)
    assert gains.exact(np.array([20.0]), 40) == pytest.approx(1.674e4, rel=1e-3)
    wells = hard.by_tails(hard.tilted_wells(6, 0.5, 10), -13, 13)
    assert wells.exact(np.linspace(5, 7, 201), 10).max() == pytest.approx(1.688e-30, 1e-3, 0)


def test_collocation_agrees_with_splitting():
    front = hard.fisher("sech(z/2)", {}, 8)
    gains = hard.two_gains(4, 3, 6, 9, 2, 5)
    for model, box in (front, (-70, 70, 0.3)), (gains, (-20, 30, 0.2)):
        split = hard.by_tails(model, *box[:2], 0.05)
        assert difference(split, collocation(model, *box), model.duration) < 1e-7
        assert split.error < 1e-6


def test_collocation_agrees_with_two_levels():
    model, two_levels = hard.twin_wells(20, 4e8 * np.exp(-20))
    assert abs(two_levels.exact(np.array([0, 20]), 1e8)) == pytest.approx([0.679, 0.734], abs=1e-3)
    assert difference(collocation(model, -20, 40, 0.25), two_levels, model.duration) < 1e-4


def test_the_condition_of_a_faint_seed_is_found():
    model, mehler = hard.mehler(4, 1, -0.3, 5)
    truth = collocation(model, -9, 11, 0.15)
    assert difference(truth, mehler, 1.234) < 1e-10
    assert np.exp(16 / 3) < truth.condition < mehler.condition


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["stretched coordinates", "nonlinear waves", "bound states"])
def test_closed_forms_solve_their_equations(kind, seed, monkeypatch):
    """Each closed form, for a short time, against collocation."""
    posed = []
    monkeypatch.setattr(Model, "case", lambda model, truth, *units: posed.append((model, truth)))
    monkeypatch.setattr(hard, "_on_grid", lambda *given, **options: None)
    dice = random_problems.Dice(seed)
    while not posed:
        hard.KINDS[kind](dice, 1.0, 0.0, 1.0, 1.0)
    model, truth = posed[0]
    model.duration = 0.1
    assert difference(collocation(model, -25, 25, 0.15), truth, 0.1) < 1e-8


@pytest.mark.parametrize("kind", random_problems.HARD_KINDS)
def test_a_drawn_problem_is_fair_and_can_be_checked(kind):
    case, options = random_problems.draw(kind, 0)
    least = max(least_tolerance(case.condition), TRUTH_MARGIN * case.truth_error)
    assert 0.999 * least <= options["tolerance"] <= random_problems.UNFAIR
    assert 0 < np.abs(case.exact(case.x, case.duration)).max() < np.inf
