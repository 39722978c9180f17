"""The monitor by itself, on multiples of one Gaussian that no solver has made."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sobspec
from sobspec import _config
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._equations.model import Model
from sobspec._equations.settings import Check
from sobspec._galerkin.norms import L2
from sobspec._monitor import claims
from sobspec._monitor.checks import Monitor
from sobspec._monitor.meter import Meter

TOLERANCE = 1e-6
GAUSSIAN = np.pi**0.25 * np.eye(1, 40)  # exp(−x²/2)
PROBLEM = sobspec.Problem("u_t = -u", "exp(-x^2/2)")
INTEGRALS = {"square": "u^2", "loss": "-2*u^2", "odd": "x*u", "naught": "u_x + x*u"}
SETTINGS = _config.job(PROBLEM, {"time": {"end": 3}, "integrals": INTEGRALS}).settings


def meter(settings=SETTINGS):
    return Meter(Model(PROBLEM), settings, (Frame(HERMITE, 40, 1.0, 0.0),), L2, True)


def watch(check, heights, tallies=(), start=0, keep=False):
    """A monitor that has seen these multiples of the Gaussian, at whole times."""
    settings = replace(SETTINGS, checks=(check,))
    monitor, measure = Monitor(settings, TOLERANCE, keep), meter(settings)
    monitor.tallies = tallies
    for t, height in enumerate(heights, start):
        monitor.observe(measure, height * GAUSSIAN, t, lambda height=height: -height * GAUSSIAN)
    return monitor


def test_the_measures_of_a_gaussian():
    root = np.sqrt(np.pi)
    expected = {"norm_L2": root**0.5, "norm_H1": (1.5 * root) ** 0.5, "norm": root**0.5}
    expected |= {"mass": 2**0.5 * root, "square": root, "loss": -2 * root, "odd": 0, "naught": 0}
    assert meter()(GAUSSIAN, 0) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "size", "sensitivity"), [("square", 1.772, 3.545), ("odd", 2, 2), ("naught", 0, 4)]
)
def test_sizes_and_sensitivities(name, size, sensitivity):
    assert meter().size(name, GAUSSIAN, 0) == pytest.approx(size, abs=0.03)
    assert meter().sensitivity(name, GAUSSIAN, 0) == pytest.approx(sensitivity, rel=0.02)


@pytest.mark.parametrize("height", [1e-30, 1, 1e30])
def test_only_a_weight_that_magnifies_errors_makes_an_integral_doubtful(height):
    integrals = INTEGRALS | {"far": "exp(x^2/3)*u"}
    settings = _config.job(PROBLEM, {"time": {"end": 3}, "integrals": integrals}).settings
    state, error = height * GAUSSIAN, height * 1e-9 * np.eye(1, 40, 20)
    assert meter(settings).doubtful_integrals(state, error, 0, 1e-9) == ["far"]


@pytest.mark.parametrize(
    ("check", "heights", "passed", "detail"),
    [
        (("mass", "conserved", None), [2, 2, 2], True, "no relative drift at any step"),
        (("mass", "conserved", None), [1, 1 + 9e-6], True, "largest relative drift 9.0e-06"),
        (("mass", "conserved", None), [1, 1 - 2e-5, 1], False, "2.0e-05 at t = 1, where 1e-05"),
        (("square", "conserved", 2.0), [1, 2], False, "3.0e+00 at t = 1, where 2e+00"),
        (("mass", "conserved", None), [1, np.nan, 1], False, "inf at t = 1"),
        (("mass", "conserved", None), [0, 0], True, "no relative drift"),
        (("L2", "conserved", None), [0, 1e-30], False, "1.0e+00 at t = 1"),
        (("H2", "decays", 0.0), [3, 2, 2, 1e-200], True, "no rise at any step"),
        (("L2", "decays", 0.0), [3, 1e-9, 1.5e-9, 2e-9], False, "rise 1.0e+00 at t = 3"),
        (("L2", "decays", 0.0), [1, np.nan], False, "inf at t = 1"),
        (("L2", "decays", 1.0), [1, 0.1, 0.13], True, "no excess over the bound"),
        (("L2", "decays", 1.0), [1, 0.1, 2 * np.exp(-2)], False, "bound 1.0e+00 at t = 2"),
        (("square", "rate", "loss"), [1, 0.5, 0], True, "relative imbalance"),
        (("square", "rate", "square"), [1], False, "imbalance 1.5e+00 at t = 0"),
    ],
)
def test_verdicts(check, heights, passed, detail):
    (verdict,) = watch(Check(*check), heights).verdicts()
    assert verdict.passed == passed and detail in verdict.detail


@pytest.mark.parametrize("quantity", ["mass", "odd"])
@pytest.mark.parametrize("claim", [("conserved", None), ("decays", 0.0), ("decays", 0.5)])
def test_saved_tallies_continue_a_run(quantity, claim):
    check, heights = Check(quantity, *claim), [2, 1, 3, 1.5]
    saved = json.loads(json.dumps(watch(check, heights[:2]).tallies))
    continued, whole = watch(check, heights[2:], saved, start=2), watch(check, heights)
    assert continued.tallies == whole.tallies and len(saved) == 1


def test_tallies_of_the_first_release_are_read():
    start = {"real": 0.0, "imag": 0.0, "first": 0.0, "size": 1e-300, "t": 0, "worst": 0, "when": 0}
    (verdict,) = watch(Check("mass", "conserved", None), [1], [start], start=1).verdicts()
    assert verdict.detail.startswith("largest relative drift 1.0e+00 at t = 1")


def test_the_history_is_handed_over_once():
    monitor = watch(Check("L2", "decays", 0.0), [2, 1], keep=True)
    history = monitor.history()
    assert history["t"].tolist() == [0, 1]
    assert history["square"] == pytest.approx(np.sqrt(np.pi) * np.array([4, 1]))
    assert monitor.history() == {}
    assert not Monitor(SETTINGS, TOLERANCE, False).active


def test_a_new_check_is_one_class_and_one_entry(monkeypatch):
    class Positive(claims.Claim):
        statement, breach_name = "stays positive", "negative part"

        def breach(self, now, tally):
            return -now.value(self.check.quantity).real / now.sensitivity(self.check.quantity)

    monkeypatch.setitem(claims.CLAIMS, "positive", Positive)
    check = Check("mass", "positive", None)
    assert [watch(check, [1, last]).verdicts()[0].passed for last in (2, -2)] == [True, False]
