import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import sobspec

X = np.linspace(-6, 6, 41)
HEAT = sobspec.Problem("u_t = u_xx", initial="exp(-x^2)")


def heat(x, t):
    return np.exp(-(x**2) / (1 + 4 * t)) / np.sqrt(1 + 4 * t)


@pytest.fixture(params=["memory", "loaded", "pickled"])
def solution(request):
    output = "a.h5" if request.param == "loaded" else None
    options = {"integrals": {"spread": "x^2*u"}, "checks": {"L2": "decays"}, "norm": "H1"}
    solution = sobspec.solve(HEAT, 1, snapshots=4, output=output, **options)
    if request.param == "pickled":
        return pickle.loads(pickle.dumps(solution))
    return sobspec.load(output) if output else solution


def test_values_at_and_between_saved_times(solution):
    assert solution(X).dtype == float
    assert solution(X) == pytest.approx(heat(X, 1), abs=3e-8)
    for t in (0, 0.25, 0.1 + 0.2 + 0.45, 0.4):
        assert solution["u"](X, t=t) == pytest.approx(heat(X, t), abs=3e-8)
    times = np.array([[1], [0.1], [0], [1]])
    assert solution(X, t=times) == pytest.approx(heat(X, times), abs=3e-8)
    for t in (-1e-9, 1.000001, np.nan, np.inf):
        with pytest.raises(sobspec.InputError, match="outside the run"):
            solution(X, t=t)


def test_what_is_known_of_the_run(solution):
    t = np.linspace(0, 1, 5)
    assert solution.t.tolist() == t.tolist() == [state.t for state in solution]
    assert solution.norms["L2"] == pytest.approx((np.pi / 2 / (1 + 4 * t)) ** 0.25, rel=1e-7)
    assert solution.norms["norm"] == pytest.approx(solution.norms["H1"], rel=1e-12)
    assert solution.integrals["mass"] == pytest.approx(np.pi**0.5, rel=1e-6)
    assert solution.integrals["spread"] == pytest.approx(np.pi**0.5 * (0.5 + 2 * t), rel=1e-5)
    assert np.linalg.norm(solution[2].coefficients) == pytest.approx(solution.norms["H1"][2])
    assert (solution.status, solution.norm, solution.resolved) == ("complete", "H1", True)
    assert solution.checks["L2"] and solution.growth_rate <= 0 and not solution.warnings
    assert type(solution.size) is int and solution.size == solution.sizes[-1]
    assert solution.scales.shape == solution.centers.shape == (5,)
    assert "u_t = u_xx" in repr(solution) and "passed" in str(solution)


def test_points_of_any_shape():
    solution = sobspec.solve(HEAT, 1, snapshots=1)
    assert isinstance(solution(0), float) and solution(0) == pytest.approx(5**-0.5)
    assert solution(np.zeros((2, 0, 3))).shape == (2, 0, 3)
    odd = solution([[np.inf, -1e308], [np.nan, 0]])
    np.testing.assert_allclose(odd, [[0, 0], [np.nan, 5**-0.5]], rtol=1e-7)
    for points in [(), (X, 0.5), (1j,), ("x",), (None,), ([[1], [1, 2]],)]:
        with pytest.raises(sobspec.InputError):
            solution(*points)
    assert os.listdir() == ["heat.yaml"]


def test_a_system_in_the_plane():
    equations = ["u_t = u_xx + u_yy", "v_t = v_xx + v_yy"]
    initial = {"u": "exp(-x^2 - y^2)", "v": "2*i*exp(-x^2 - (y - 1)^2)"}
    problem = sobspec.Problem(equations, initial, coordinates=["x", "y"])
    solution = sobspec.solve(problem, 0.25, snapshots=1, tolerance=1e-6, output="a.h5")
    x, y = X[:, None], X[::2]
    u, v = solution(x, y)
    assert u == pytest.approx(heat(x, 0.25) * heat(y, 0.25), abs=1e-5)
    assert v == pytest.approx(2j * heat(x, 0.25) * heat(y - 1, 0.25), abs=1e-5)
    assert solution["v"]([0, np.inf], 1) == pytest.approx([1j, 0], abs=1e-5)
    assert len(solution.size) == 2 and solution.sizes.shape == (2, 2)
    with pytest.raises(sobspec.InputError, match="broadcast"):
        solution(X, X[1:])
    with pytest.raises(KeyError, match="u, v"):
        solution["w"]


def test_a_callback_sees_each_step_and_can_stop_the_run():
    seen = []

    def watch(state):
        seen.append(state.t)
        assert state["u"](X) == pytest.approx(heat(X, state.t), abs=1e-6)
        assert state.integrals["mass"] == pytest.approx(np.pi**0.5, rel=1e-6)
        return state.norms["L2"] < (np.pi / 2 / 2.4) ** 0.25

    solution = sobspec.solve(HEAT, 1, step=0.1, snapshots=2, callback=watch)
    assert seen == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert solution.status == "stopped" and solution.t[-1] == pytest.approx(0.4)


def test_doubts_become_warnings():
    with pytest.warns(sobspec.AccuracyWarning, match="L2") as caught:
        solution = sobspec.solve(HEAT, 1, checks={"L2": "conserved"})
    assert caught[0].filename == __file__ and not solution.checks["L2"]
    with pytest.warns(sobspec.AccuracyWarning):
        coarse = sobspec.solve(HEAT, 1, basis={"size": 6}, snapshots=2)
    assert not coarse.resolved and coarse.warnings
    with pytest.raises(sobspec.InputError, match="above the tolerance"):
        coarse(X, t=0.3)


def test_a_blow_up_returns_what_there_is():
    problem = sobspec.Problem("u_t = u^2", initial="exp(-x^2)")
    basis = {"family": "hermite", "size": 48, "scale": 0.5, "center": 0}
    with pytest.warns(sobspec.AccuracyWarning):
        sobspec.solve(problem, 2, snapshots=5, step=0.1, basis=basis, output="a.h5")
    solution = sobspec.load("a.h5")
    assert solution.status == "failed" and 0.8 <= solution.t[-1] < 1.21
    assert solution(0, t=0.4) == pytest.approx(1 / 0.6, rel=1e-3)


@pytest.mark.parametrize("output", [None, "a.h5"])
def test_eigenfunctions_and_steady_states(output):
    modes = sobspec.eigen(sobspec.Problem("E*u = -u_xx + x^2*u"), 3, value="E", output=output)
    assert modes.eigenvalues == pytest.approx([1, 3, 5]) and len(modes) == 3
    assert modes(X) / modes(0) == pytest.approx(np.exp(-(X**2) / 2), abs=1e-7)
    assert modes[1](X) / modes[1](1) == pytest.approx(X * np.exp((1 - X**2) / 2), abs=1e-7)
    with pytest.raises(IndexError):
        modes[3]
    problem = sobspec.Problem("u_t = u_xx + dx(x*u)")
    state = sobspec.steady(problem, mass=2, output=output, overwrite=True)
    assert state(X) == pytest.approx(np.exp(-(X**2) / 2) * (2 / np.pi) ** 0.5, abs=1e-7)


def test_a_loaded_solution_never_runs_code(scratch):
    script = "import sobspec\nopen('ran', 'w').close()\n"
    (scratch / "p.py").write_text(script + "problem = sobspec.Problem('u_t = u_xx', 'exp(-x^2)')")
    config = {"problem": "p.py", "time": {"end": 1}, "output": {"snapshots": 2}}
    assert sobspec.run(config, output="a.h5")(X, t=0.3) == pytest.approx(heat(X, 0.3), abs=3e-8)
    os.remove("ran")
    loaded = sobspec.load("a.h5")
    assert "complete" in repr(loaded) and loaded(0, t=0.5) == pytest.approx(3**-0.5)
    with pytest.raises(sobspec.InputError, match="never runs"):
        loaded(X, t=0.3)
    assert not os.path.exists("ran")


def test_public_names_exist_and_are_imported_late():
    assert all(hasattr(sobspec, name) and name in dir(sobspec) for name in sobspec.__all__)
    code = (
        "import sys; from sobspec._cli import main, COMMANDS\n"
        "for words in [[], *([name] for name in COMMANDS)]:\n"
        "    try: main([*words, '--help'])\n"
        "    except SystemExit as end: assert end.code == 0\n"
        "    assert 'numpy' not in sys.modules, words"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
