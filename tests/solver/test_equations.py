"""What an equation may hold, what is refused, and how a run can be steered."""

import math
import re

import closed_forms as forms
import numpy as np
import pytest
import xarray
from scipy import integrate, sparse, special

import sobspec
from sobspec import InputError, Problem

X = np.linspace(-20, 20, 401)
BUMP = "exp(-x^2)"
HEAT = Problem("u_t = u_xx", BUMP)


def heat(x, t):
    return np.exp(-x * x / (1 + 4 * t)) / np.sqrt(1 + 4 * t)


def breather(x, t):
    a = 0.8 / 0.6 * forms.sech(0.8 * x)
    return [
        4 * np.arctan(a * np.sin(0.6 * t)),
        2.4 * a * np.cos(0.6 * t) / (1 + (a * np.sin(0.6 * t)) ** 2),
    ]


def pulse(t):
    return np.exp(-(((t - 0.37) / 1e-4) ** 2)) / (1e-4 * np.pi**0.5)


SOLVED = {
    "mean field": (
        Problem("u_t = u_xx - integral(u)*u", BUMP),
        heat(X, 1) / (1 + np.pi**0.5),
    ),
    "hilbert": (
        Problem("u_t = hilbert(u)", BUMP),
        np.cos(1) * heat(X, 0) + np.sin(1) * 2 / np.pi**0.5 * special.dawsn(X),
    ),
    "operator on the time derivative": (
        Problem("u_t - u_xxt = -u_x - u*u_x", "3*sech(x/sqrt(8))^2"),
        3 * forms.sech((X - 2) / 8**0.5) ** 2,
    ),
    "sine-Gordon": (
        Problem("u_tt = u_xx - sin(u)", {"u": 0, "u_t": "3.2*sech(0.8*x)"}),
        breather(X, 1),
    ),
    "conjugate": (
        Problem("u_t = conj(u)", "exp(-x^2 + 8*i*x)"),
        heat(X, 0) * (np.cos(8 * X) * np.e + 1j * np.sin(8 * X) / np.e),
    ),
    "complex data": (
        Problem("u_t = u_xx", "exp(-x^2 + 3*i*x)"),
        heat(X, 1) * np.exp((3j * X - 9) / 5),
    ),
    "complex system": (
        Problem(["i*u_t = -u_xx/2 + v", "i*v_t = -v_xx/2 + u"], {"u": "exp(-x^2/2)", "v": 0}),
        np.outer([np.cos(1), -1j * np.sin(1)], forms.packet(1).exact(X, 1)),
    ),
    "source alone": (
        Problem("u_t = u_xx + exp(-(x - 2)^2)", 0),
        forms.heated(1, A=0).exact(X, 1),
    ),
    "moving source": (
        Problem("u_t = 5*exp(-(x - 5*t)^2)", BUMP),
        heat(X, 0) + np.pi**0.5 / 2 * (special.erf(X) - special.erf(X - 5)),
    ),
    "passing absorber": (
        Problem("u_t = -1e4*exp(-(x - 1e4*(t - 0.37))^2)*u", BUMP),
        heat(X, 0) * np.exp(-(np.pi**0.5)),
    ),
    "switch": (
        Problem("u_t = u_xx - where(0.37 < t < 0.3701, 1e4, 0)*u", BUMP),
        heat(X, 1) / np.e,
    ),
    "callable data": (Problem("u_t = u_xx", lambda x: heat(x, 0)), heat(X, 1)),
    "scalar callable": (Problem("u_t = u_xx", lambda x: math.exp(-x * x)), heat(X, 1)),
    "callable coefficient": (
        Problem("u_t = u_xx - dx(b*u)", "exp(-(x - 1)^2)", {"b": lambda x: x}),
        forms.WORKLOADS["W1"].exact(X, 1),
    ),
    "callable source": (
        Problem("u_t = u_xx + f", BUMP, {"f": lambda x, t: np.cos(t) * heat(x, t)}),
        heat(X, 1) * (1 + np.sin(1)),
    ),
    "callable nonlinearity": (
        Problem("i*u_t = -u_xx/2 - g", "sech(x)*exp(i*x/2)", {"g": lambda u: abs(u) ** 2 * u}),
        forms.nls(1).exact(X, 1),
    ),
    "callable pulse": (Problem("u_t = u_xx - f*u", BUMP, {"f": pulse}), heat(X, 1) / np.e),
    "callable pulse in x and t": (
        Problem("u_t = u_xx - f*u", BUMP, {"f": lambda x, t: pulse(t) + 0 * x}),
        heat(X, 1) / np.e,
    ),
}


@pytest.mark.parametrize("name", SOLVED)
def test_solved(name):
    problem, exact = SOLVED[name]
    values = sobspec.solve(problem, 1, snapshots=2)(X)
    assert np.abs(values - exact).max() <= 1e-8 * np.abs(exact).max()
    assert np.iscomplexobj(values) == np.iscomplexobj(exact)


def test_callable_data_are_found_far_away():
    solution = sobspec.solve(Problem("u_t = u_xx", lambda x: heat(x - 800, 0)), 1, snapshots=1)
    assert solution(X + 800) == pytest.approx(heat(X, 1), abs=4e-9)


def test_a_driven_mean():
    problem = Problem("p_t = p_xx - dx((sin(t) - x)*p)", "exp(-x^2)/sqrt(pi)")
    solution = sobspec.solve(problem, 10, snapshots=10, integrals={"mean": "x*p"})
    t = solution.t
    exact = (np.sin(t) - np.cos(t) + np.exp(-t)) / 2
    assert solution.integrals["mean"] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("sigma", [1, 0.01])
def test_a_kick_is_not_stepped_over(sigma):
    problem = Problem(
        "i*u_t = -u_xx/2 + (x^2/2 - f*x)*u",
        "exp(-x^2/2)/pi^(1/4)",
        {"s": sigma, "f": "exp(-(t - 50)^2/(2*s^2))/(s*sqrt(2*pi))"},
    )
    integrals = {"energy": "(abs(u_x)^2 + x^2*abs(u)^2)/2"}
    energy = sobspec.solve(problem, 61, snapshots=1, integrals=integrals).integrals["energy"]
    assert energy[1] - energy[0] == pytest.approx(np.exp(-(sigma**2)) / 2, abs=1e-8)


def test_stops_reveal_what_no_sampling_finds():
    edges = [0.375, 0.375 + 2.0**-30]
    problem = Problem(
        "u_t = u_xx - f*u", BUMP, {"f": lambda t: 2.0**30 * ((edges[0] < t) & (t < edges[1]))}
    )
    solution = sobspec.solve(problem, 1, snapshots=1, stops=edges, tolerance=1e-6)
    assert solution(X) == pytest.approx(heat(X, 1) / np.e, abs=1e-7)


@pytest.mark.parametrize("step", [None, 0.1])
def test_steps_land_on_stops(step):
    seen = []
    options = {"step": step, "snapshots": 1, "stops": [0.123, 0.77, 5]}
    solution = sobspec.solve(HEAT, 1, callback=lambda state: seen.append(state.t), **options)
    assert {0.123, 0.77, 1} <= set(seen)
    assert list(solution.t) == [0, 1]


def test_a_callback_sees_every_step_and_can_stop_the_run():
    seen = []

    def watch(state):
        seen.append((state.t, state(0.0)))
        return state(0.0) < 0.51

    solution = sobspec.solve(HEAT, 10, step=0.05, callback=watch)
    t, values = np.transpose(seen)
    assert t == pytest.approx(0.05 * np.arange(1, 16))
    assert values == pytest.approx(heat(0, t), 1e-8)
    assert (solution.status, solution.t[-1]) == ("stopped", t[-1])


def blow_up_time():
    """By finite differences up to a height of 1e4, from where u' = u² takes over."""
    x, h = np.linspace(-5, 5, 1001, retstep=True)

    def high(t, u):
        return u.max() - 1e4

    high.terminal = True
    path = integrate.solve_ivp(
        lambda t, u: np.convolve(u, [1, -2, 1], "same") / h**2 + u * u,
        (0, 1),
        10 * heat(x, 0),
        events=high,
        rtol=1e-7,
    )
    return path.t[-1] + 1e-4


def test_blow_up_is_reported_and_the_file_opens(tmp_path):
    problem = Problem("u_t = u_xx + u^2", "10*exp(-x^2)")
    with pytest.warns(sobspec.AccuracyWarning, match="blows up near") as caught:
        solution = sobspec.solve(problem, 1, output=tmp_path / "blow.h5")
    assert (solution.status, solution.resolved) == ("failed", False)
    reported = re.search(r"near t = ([\d.]+)", str(caught[0].message))[1]
    assert float(reported) == pytest.approx(blow_up_time(), abs=3e-5)
    assert solution.t == pytest.approx(np.arange(6) / 50)
    assert sobspec.load(tmp_path / "blow.h5")[-1](0) == pytest.approx(solution[-1](0))
    with xarray.open_dataset(tmp_path / "blow.h5") as data:
        assert np.isfinite(data["u"][:6]).all()


@pytest.mark.parametrize("norm", ["L2", "H1"])
@pytest.mark.parametrize("name", ["W1", "W5"])
def test_matrices_serve_another_integrator(name, norm):
    case = forms.WORKLOADS[name]
    basis = {"family": "laguerre", "size": 96, "scale": 8} if name == "W5" else {"size": 64}
    matrices = sobspec.matrices(case.problem, basis=basis, norm=norm)
    assert sparse.issparse(matrices.operator) and sparse.issparse(matrices.gram)
    inverse = np.linalg.inv(matrices.gram.toarray())
    path = integrate.solve_ivp(
        lambda t, a: inverse @ matrices.right_hand_side(t, a),
        (0, 0.1),
        matrices.initial,
        "DOP853",
        rtol=1e-10,
        atol=1e-12,
    )
    assert case.misfit(matrices.evaluate(path.y[:, -1], case.x), 0.1) < 1e-7


def test_matrices_are_truncated_last():
    basis = {"family": "hermite", "size": 6, "scale": 1, "center": 0}
    matrices = sobspec.matrices(Problem("u_t = u_xx - x^2*u", BUMP), basis=basis, norm="L2")
    assert matrices.operator.toarray() == pytest.approx(np.diag(-2.0 * np.arange(6) - 1))


REFUSED = [
    ("u_t = -u_xx", BUMP, {}, "ill-posed.*backward heat.*sign"),
    ("u_t = u_xx + u_xxxx", BUMP, {}, "ill-posed"),
    ("u_t = i*u_x", BUMP, {}, "ill-posed"),
    ("u_t = (0.5 - t)*u_xx", BUMP, {}, "ill-posed.*t = "),
    ("u_t = dx(x*u_x)", BUMP, {}, "ill-posed.*x = -"),
    ("u_t = fractional_laplacian(u, 0.5)", BUMP, {}, "ill-posed"),
    ("u_tt = -u_xx", {"u": BUMP, "u_t": 0}, {}, "ill-posed"),
    ("u_t = u_xx", "sin(x)", {}, "square-integrable"),
    ("u_t = u_xx", "(1 + x^2)^(-1/4)", {}, "square-integrable"),
    ("u_t = u_xx", "exp(x^2)", {}, "grows without bound"),
    ("u_t = u_xx", "sqrt(x)*exp(-x^2)", {}, "not finite"),
    ("u_t = u_xx", "exp(-x^2)/x", {}, "unbounded near x = 0"),
    ("u_t = u_xx", 0, {}, "vanishes wherever it was sampled"),
    ("u_t = u_xx", None, {}, "initial"),
    ("u_t = u_xx + sin(x)", BUMP, {}, "square-integrable"),
    ("u_t = u_xx - sqrt(x)*u", BUMP, {}, "not finite"),
    ("u_t = u_xx*sqrt(0.5 - t)", BUMP, {}, "not finite at t"),
    ("u_t = u_xx - x*u", BUMP, {"basis": "laguerre"}, "L²"),
    ("u_t = u_xx", "abs(x) < 1", {"norm": "H1"}, "jumps.*norm: L2"),
    ("u_t = u_xx", BUMP, {"norm": [1, "x"]}, "weight.*negative"),
    ("u_t = u_xx - u^3", BUMP, {"method": "exponential"}, "linear.*gauss or radau"),
    ("u_t = u_xx - sech(x)*u", BUMP, {"basis": {"size": 2**20}}, "GB.*smaller basis.size"),
]


@pytest.mark.parametrize(("equation", "initial", "options", "message"), REFUSED)
def test_refused(equation, initial, options, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        sobspec.solve(Problem(equation, initial), 1, **options)
