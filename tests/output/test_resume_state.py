"""The state in a checkpoint is read whole or refused, and carries a run on exactly."""

import numpy as np
import pytest

import sobspec
from sobspec._files.journal import Journal

X = np.linspace(-2, 2, 41)


def interrupted(monkeypatch, problem, change=lambda state: state, **options):
    """Leave a run's journal after its third snapshot, with the last state changed."""
    add = Journal.add

    def stop(journal, checkpoint):
        last = checkpoint.number == 3
        add(journal, checkpoint._replace(state=change(checkpoint.state)) if last else checkpoint)
        if last:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "add", stop)
        sobspec.solve(problem, output="a.h5", snapshots=6, **options)


def renamed(state):
    pace = dict(state["pace"])
    pace["stride"] = pace.pop("h")
    return {**state, "pace": pace}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda state: {**state, "version": 99}, "version 99"),
        (renamed, r"other fields \(h, stride\)"),
        (lambda state: {k: v for k, v in state.items() if k != "totals"}, "lacks 'totals'"),
    ],
)
def test_an_unknown_state_is_refused_and_nothing_is_lost(scratch, monkeypatch, change, cause):
    interrupted(monkeypatch, sobspec.Problem("u_t = u_xx", "exp(-x^2)"), change, end=1)
    with pytest.raises(sobspec.InputError, match=f"(?s){cause}.*release that wrote it"):
        sobspec.resume("a.h5")
    assert len(sobspec.load("a.h5")) == 4


@pytest.mark.parametrize(
    ("equation", "initial", "end"),
    [
        ("u_t = dx((x^3 - x)*u) + 0.02*u_xx", "exp(-100*(x + 1)^2)", 1e5),
        ("u_t = u_xx + 5*exp(-(x - 60)^2)*u", "exp(-x^2)", 3),
        ("u_t = 0.1*u_xx - u*u_x", "exp(-x^2)", 1),
        ("u_t = u_xx", "abs(x) < 1", 1),
    ],
    ids=["held traps", "a trap outside", "nonlinear", "rough"],
)
def test_a_resumed_run_is_the_same_to_the_bit(scratch, monkeypatch, equation, initial, end):
    problem = sobspec.Problem(equation, initial)
    whole = sobspec.solve(problem, end, tolerance=1e-4, snapshots=6, output="whole.h5")
    interrupted(monkeypatch, problem, end=end, tolerance=1e-4)
    resumed = sobspec.resume("a.h5")
    assert (resumed(X) == whole(X)).all()
    assert resumed[-1].error_estimate == pytest.approx(whole[-1].error_estimate, 1e-7)
    assert resumed.growth_rate == whole.growth_rate
