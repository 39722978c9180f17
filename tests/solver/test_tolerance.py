"""With no basis and no step given, a run meets its tolerance or says that it has not."""

import closed_forms as forms
import numpy as np
import pytest
import random_problems
import studies
from scipy import integrate, sparse

import sobspec


def meets(case, tolerance=1e-8, **options):
    solution = case.solve(**{"tolerance": tolerance, "snapshots": 5} | options)
    assert solution.resolved
    assert solution.error_estimate <= tolerance
    assert case.error(solution) <= tolerance
    return solution


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-10, 1e-11])
@pytest.mark.parametrize("name", ["W1", "W2", "W3", "W4"])
def test_linear_workloads(name, tolerance):
    meets(forms.WORKLOADS[name], tolerance, snapshots=None)


CASES = {
    "NLS soliton": forms.WORKLOADS["W5"],
    "Benjamin–Ono soliton": forms.WORKLOADS["W6"],
    "KdV soliton": forms.kdv(1),
    "Cole–Hopf": forms.cole_hopf(2),
    "d'Alembert": forms.dalembert(5),
    "Cauchy kernel": forms.cauchy(5),
    "free packet": forms.packet(10, p=5),
    "semiclassical packet": forms.coherent(0.001),
    "far away": forms.drift_diffusion([(1, 800, 1)], 1),
    "narrow": forms.drift_diffusion([(1, 0, 1e-3)], 1),
    "wide": forms.drift_diffusion([(1, 0, 1e3)], 1),
    "bumps 30 apart": forms.drift_diffusion([(1, 0, 1), (1, 30, 1)], 1),
    "bumps 200 apart": forms.drift_diffusion([(1, 0, 1), (1, 200, 1)], 1),
    "faint bump 200 away": forms.drift_diffusion([(1, 0, 1), (1e-5, 200, 1)], 1),
    "tiny": forms.drift_diffusion([(1e-100, 0, 1)], 1),
    "huge": forms.drift_diffusion([(1e100, 0, 1)], 1),
    "long": forms.drift_diffusion([(1, 0, 1)], 1e8),
    "contracting": forms.drift_diffusion([(1, 1, 1)], 8, D=0, a=-1),
    "distant source": forms.heated(1, d=25),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    meets(CASES[name])


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", random_problems.KINDS | random_problems.HARD_KINDS)
def test_random_problems(kind, seed):
    case, options = random_problems.draw(kind, seed)
    meets(case, **options)


def test_a_small_basis_follows_a_solution_that_widens_260_times():
    sizes, norms = [], []

    def watch(state):
        sizes.append(state.size)
        norms.append(state.norms["H1"])

    solution = meets(forms.drift_diffusion([(1, 1, 1)], 5, a=1), snapshots=None, callback=watch)
    assert max(*sizes, *solution.sizes) <= 96
    assert studies.largest_change(np.array(norms)) <= 0


@pytest.mark.parametrize("shape", ["box", "hat", "cusp"])
@pytest.mark.parametrize("center", [0, 1, 2.7])
def test_rough_data_are_judged_after_the_start(shape, center):
    solution = meets(forms.rough(shape, 1, c=center), 1e-6)
    assert "the start itself is not resolved" in str(solution)


def test_variable_diffusion_matches_finite_differences():
    def differences(count):
        x, h = np.linspace(-20, 20, count + 1, retstep=True)
        gradient = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count, count + 1)) / h
        matrix = -gradient.T @ sparse.diags_array(1 + forms.sech(x[1:] - h / 2) / 2) @ gradient
        flow = sparse.linalg.expm_multiply(0.5 * matrix, np.exp(-((x - 1) ** 2)))
        return flow[:: count // 400]

    reference = (differences(400) - 20 * differences(800) + 64 * differences(1600)) / 45
    problem = sobspec.Problem("u_t = dx((1 + sech(x)/2)*u_x)", "exp(-(x - 1)^2)")
    values = sobspec.solve(problem, 0.5, snapshots=1)(np.linspace(-20, 20, 401))
    assert np.abs(values - reference).max() < 1e-8 * reference.max()


@pytest.mark.parametrize("start", [-3.3, 0.1, 1e6])
def test_saved_times_are_hit_exactly_from_any_start(start):
    case = forms.modulated(1)
    case.start = start
    times = [start + t for t in (1e-3, 0.3, 1 / 3)]
    assert list(meets(case, snapshots=None, times=times).t) == [start, *times, start + 1]


@pytest.mark.parametrize("name", ["W1", "W3", "W5"])
def test_between_saved_times(name):
    case = forms.WORKLOADS[name]
    solution = case.solve(snapshots=2)
    for t in case.duration * np.array([1e-6, 0.37, 0.999]):
        assert case.misfit(solution(case.x, t=t), t) <= 1e-8


def test_between_saved_times_refuses_what_it_cannot_vouch_for():
    solution = forms.rough("box", 1).solve(tolerance=1e-6, snapshots=1, basis={"max_size": 256})
    with pytest.raises(sobspec.InputError, match="tolerance"):
        solution(0, t=1e-9)
    with pytest.raises(sobspec.InputError):
        solution(0, t=1.5)


@pytest.mark.parametrize(
    "pins",
    [
        {"family": "laguerre"},
        {"size": 77},
        {"scale": 1.3},
        {"center": -0.5},
        {"family": "hermite", "size": 99, "scale": 1.5, "center": 2},
    ],
    ids=str,
)
def test_pins_stay_pinned(pins):
    solution = meets(forms.WORKLOADS["W1"] if "scale" in pins else forms.voigt(1), 1e-6, basis=pins)
    found = {"size": solution.sizes, "scale": solution.scales, "center": solution.centers}
    for key in found.keys() & pins.keys():
        assert (found[key] == pins[key]).all()
    assert pins.get("family", "") in str(solution).lower()


PINNED = {"family": "hermite", "size": 64, "scale": 1, "center": 0}
MISSES = {
    "size limit": (forms.WORKLOADS["W4"], {"basis": {"max_size": 12}}, "basis.max_size"),
    "pinned size": (forms.WORKLOADS["W3"], {"basis": {"size": 1}}, "basis.size"),
    "long steps": (forms.WORKLOADS["W3"], {"step": 0.5, "method": "gauss"}, "time.step"),
    "unitary but wrong": (forms.packet(10, p=5), {"basis": PINNED, "step": 0.1}, "too small"),
    "bump outside": (CASES["bumps 200 apart"], {"basis": PINNED, "step": 0.1}, "initial value"),
    "source outside": (forms.heated(0.1, d=50), {"basis": PINNED, "step": 0.1}, "source"),
    "bump too far": (
        forms.drift_diffusion([(1, 0, 1), (1, 1e4, 1)], 1),
        {"norm": "L2"},
        "widely spread",
    ),
    "pulse within a step": (forms.modulated(1, when=0.37, sigma=1e-5), {"step": 0.1}, "time.step"),
}


@pytest.mark.parametrize("name", MISSES)
def test_a_miss_is_announced_with_its_cause(name):
    case, options, cause = MISSES[name]
    with pytest.warns(sobspec.AccuracyWarning, match=f"not resolved.*{cause}"):
        solution = case.solve(snapshots=2, **options)
    assert not solution.resolved
    assert solution.error_estimate > min(case.error(solution), 1) / 30 > 1e-9


def test_a_free_packet_has_its_moments():
    integrals = {"first": "x*abs(u)^2/sqrt(pi)", "second": "(x - 5*t)^2*abs(u)^2/sqrt(pi)"}
    solution = forms.packet(10, p=5).solve(snapshots=1, integrals=integrals)
    assert solution.integrals["first"][-1] == pytest.approx(50, 1e-8)
    assert solution.integrals["second"][-1] == pytest.approx(50.5, 1e-8)


def test_fractional_heat_matches_its_fourier_integral():
    problem = sobspec.Problem("u_t = -fractional_laplacian(u, 0.75)", "exp(-x^2)")
    x = np.array([0, 0.7, 3, 10])
    exact, _ = integrate.quad_vec(lambda k: np.cos(k * x) * np.exp(-k * k / 4 - k**1.5), 0, 14)
    values = sobspec.solve(problem, 1, tolerance=1e-5, snapshots=1)(x)
    assert np.abs(values * np.pi**0.5 - exact).max() < 1e-5 * exact[0]


def test_the_start_of_a_run_from_a_box_is_the_box_itself(tmp_path):
    x = np.linspace(-2.005, 2.005, 402)
    problem = sobspec.Problem("u_t = u_xx", "abs(x) < 1")
    solution = sobspec.solve(problem, 1, tolerance=1e-4, snapshots=2, output=tmp_path / "a.h5")
    for run in (solution, sobspec.load(tmp_path / "a.h5")):
        assert (run(x, t=0) == (abs(x) < 1)).all()
        assert (run[0](x) == (abs(x) < 1)).all()
        assert run[0].error_estimate > 0.09  # of the series, which the file holds


def test_a_smoothed_start_warns_where_its_data_are_not_at_hand(tmp_path):
    problem = sobspec.Problem("u_t = u_xx", lambda x: 1.0 * (abs(x) < 1))
    sobspec.solve(problem, 1, tolerance=1e-4, snapshots=2, output=tmp_path / "a.h5")
    with pytest.warns(sobspec.AccuracyWarning, match="t = 0 are a smoothed series"):
        sobspec.load(tmp_path / "a.h5")(0.9, t=0)
