"""An evolution variable of another name, which sets t free to be a coordinate."""

import json
import pickle

import h5py
import numpy as np
import pytest

import sobspec
from sobspec import InputError, Problem
from sobspec._cli import main

T = np.linspace(-6, 6, 25)
FIBRE = {
    "equation": "i*A_z = -A_tt/2 - abs(A)^2*A",
    "initial": "sech(t)",
    "time": {"variable": "z", "end": 0.25},
    "tolerance": 1e-6,
    "output": {"snapshots": 2},
}
HEAT = FIBRE | {"equation": "u_z = u_tt", "initial": "exp(-t^2)"}


def soliton(t, z):
    return np.exp(0.5j * z) / np.cosh(t)


def gaussian(t, z):
    return np.exp(-(t**2) / (1 + 4 * z)) / np.sqrt(1 + 4 * z)


def refusal(config):
    with pytest.raises(InputError) as caught:
        sobspec.run(config)
    return str(caught.value)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("heat") / "heat.h5"
    sobspec.run(HEAT | {"integrals": {"spread": "t^2*u - 2*z*u"}}, output=path)
    return path


@pytest.mark.parametrize("basis", [None, {"t": "fourier"}])
def test_a_soliton_in_a_fibre(basis):
    seen = []
    solution = sobspec.run(FIBRE | {"basis": basis}, callback=lambda state: seen.append(state.z))
    assert abs(solution(T) - soliton(T, 0.25)).max() < 1e-6
    assert abs(solution["A"](T, z=0.1) - soliton(T, 0.1)).max() < 1e-6
    assert list(solution.z) == list(solution.t) == [0, 0.125, 0.25] and seen[-1] == 0.25
    assert "z = 0 to 0.25" in str(solution) and "A at z = 0.25" in repr(solution[-1])


@pytest.mark.parametrize(
    ("arguments", "exact"),
    [
        ({"equation": "dz(u) = dt(dt(u))"}, gaussian),
        ({"equation": "u_z = 2*z*laplacian(u)"}, lambda t, z: gaussian(t, z * z)),
        (
            {"equation": "u_z = a*u_tt", "parameters": {"a": lambda z: 2 * z}},
            lambda t, z: gaussian(t, z * z),
        ),
        (
            {"equation": "u_z = f", "parameters": {"f": lambda z, t: z * np.exp(-t * t)}},
            lambda t, z: (1 + z * z / 2) * np.exp(-t * t),
        ),
        (
            {"equation": "u_zz = u_tt", "initial": {"u": "exp(-t^2)", "u_z": "2*t*exp(-t^2)"}},
            lambda t, z: np.exp(-((t - z) ** 2)),
        ),
        (
            {
                "equation": "u_z = u_tt",
                "domain": {"t": [0, "inf"]},
                "boundary": "u = 1/sqrt(1 + 4*z) at t = 0",
            },
            gaussian,
        ),
    ],
)
def test_each_expression_takes_the_names(arguments, exact):
    problem = Problem(**{"initial": "exp(-t^2)"} | arguments, time_variable="z")
    solution = sobspec.solve(problem, 0.25, tolerance=1e-5, snapshots=1)
    assert abs(solution["u"](abs(T)) - exact(abs(T), 0.25)).max() < 1e-5


@pytest.mark.parametrize(
    ("equation", "time", "parameters", "coordinates"),
    [
        ("u_z = u_tt", "z", None, ("t",)),
        ("u_z = u_xx", "z", None, ("x",)),
        ("u_z = t*u_xx + D_t*u", "z", {"t": 1, "D_t": 2}, ("x",)),
        ("u_x = -u", "x", None, ("t",)),
        ("u_tau = u_tt + u_ttau", "tau", None, ("t",)),
    ],
)
def test_the_default_coordinate_is_the_one_in_use(equation, time, parameters, coordinates):
    assert Problem(equation, 1, parameters, time_variable=time).coordinates == coordinates


def test_a_bound_is_proved_whatever_the_names():
    solution = sobspec.run(HEAT | {"guarantee": True, "norm": [1, "1 + 0*t"]})
    assert abs(solution(T) - gaussian(T, 0.25)).max() <= solution.error_bound <= 1e-6


def test_stationary_tasks_take_the_variable_alone():
    config = {"equation": "u_z = u_tt - t^2*u", "time": {"variable": "z"}, "eigen": {"count": 2}}
    assert sobspec.run(config).eigenvalues == pytest.approx([-1, -3], abs=1e-7)
    problem = Problem("u_z = u_tt - u + 2*u^3", "1.1*sech(t)", time_variable="z")
    state = pickle.loads(pickle.dumps(sobspec.steady(problem, tolerance=1e-6)))
    assert abs(state(T) - 1 / np.cosh(T)).max() < 1e-6


def test_the_file_has_the_names(result, capsys):
    with h5py.File(result) as file:
        assert [scale[0].name for scale in file["u"].dims] == ["/z", "/t"]
        assert abs(file["u"][-1] - gaussian(file["t"][()], 0.25)).max() < 1e-6
        assert file["history/z"][-1] == 0.25 and "t" not in file["history"]
        assert file.attrs["format_version"] == 2
        assert json.loads(file.attrs["config"])["time"] == HEAT["time"]
    solution = sobspec.load(result)
    assert solution.to_xarray().u.dims == ("z", "t")
    assert solution.integrals["spread"] == pytest.approx(np.sqrt(np.pi) / 2, rel=1e-5)
    assert abs(solution(T, z=0.2) - gaussian(T, 0.2)).max() < 1e-6
    assert main(["export", str(result), "-o", "-"]) == 0
    assert capsys.readouterr().out.startswith("z,t,u\n")
    (axes, *_), (norms, *_) = solution.plot("spacetime").axes, solution.plot("norms").axes
    assert (axes.get_xlabel(), axes.get_ylabel(), norms.get_xlabel()) == ("t", "z", "z")


def test_a_run_is_resumed_and_started_from(result, tmp_path):
    copy = tmp_path / "copy.h5"
    copy.write_bytes(result.read_bytes())
    assert abs(sobspec.resume(copy, end=0.5)(T) - gaussian(T, 0.5)).max() < 1e-6
    later = sobspec.run(HEAT | {"initial": {"file": str(copy), "z": 0.125}})
    assert abs(later(T) - gaussian(T, 0.375)).max() < 2e-6


def tabulated(path, heading, points, values):
    np.savetxt(path, np.c_[points, values], header=heading)
    return {"file": str(path)}


def test_headings_go_by_the_names(tmp_path):
    t, z = np.linspace(-7, 7, 281), np.linspace(0, 1, 21)
    initial = tabulated(tmp_path / "pulse.txt", "Time (ps)  u", t, np.exp(-t * t))
    taper = tabulated(tmp_path / "taper.txt", "distance (m)  a", z, 2 * z)
    config = HEAT | {"equation": "u_z = a*u_tt", "initial": initial, "parameters": {"a": taper}}
    assert abs(sobspec.run(config)(T) - gaussian(T, 0.25**2)).max() < 1e-5
    tabulated(tmp_path / "taper.txt", "dispersion against z", z, 2 * z)
    assert "whether a depends on t or on z" in refusal(config)


@pytest.mark.parametrize(
    "config",
    [
        {"equation": "i*A_z = A_tt/2 - abs(A)^2*A"},
        {"equation": "dz(A) = A_tt"},
        {"equation": "A_z = A_xx", "initial": "sech(x)"},
        {"equation": "A_z = A_tt", "coordinates": ["t"]},
        {"equation": "A_z = A_tt", "coordinates": ["z"]},
    ],
)
def test_without_the_key_the_error_names_it(config):
    assert "time: {variable: z}" in refusal(FIBRE | {"time": {"end": 1}} | config)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"equation": "u_z = u_tt + u/(z - 0.125)"}, "z = 0.125"),
        ({"equation": "u_z = u_tt + u/(t - 0.125)"}, "t - 0.125 gives a coefficient a pole at t ="),
        ({"equation": "u_z = u_tt + u_z^2"}, "time derivative: u_z = ..."),
        ({"norm": [1, "z"]}, "cannot depend on z.\nIt may depend on t only."),
        ({"coordinates": ["x"]}, "Derivatives are along x, z; to use t, list it"),
        ({"coordinates": ["t", "z"]}, "z is the variable in which the equation evolves"),
        ({"parameters": {"z": 1}}, "z is already a variable"),
        ({"time": {"variable": "z", "end": -1}}, "change the sign of z"),
        ({"time": {"variable": "z_1", "end": 1}}, "time.variable: z_1 cannot be the name"),
    ],
)
def test_errors_have_the_names(change, words):
    assert words in refusal(HEAT | change)


def test_warnings_and_verdicts_have_the_names():
    with pytest.warns(sobspec.AccuracyWarning) as caught:
        solution = sobspec.run(HEAT | {"basis": {"size": 6}, "checks": {"L2": "conserved"}})
    assert [" at z = " in str(warning.message) for warning in caught] == [True, True]
    assert " t = " not in str(solution)
    with pytest.raises(InputError, match=r"z = 2\.0 lies outside"):
        solution(T, z=2)
    with pytest.raises(TypeError, match="one keyword, z"):
        solution(T, y=2)
