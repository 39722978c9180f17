"""The HDF5 file as other programs see it, its grid, and CSV."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import sobspec
from sobspec._files import text

PACKET = sobspec.Problem("i*psi_t = -psi_xx/2", initial="exp(-x^2/2 + 2*i*x)")


def packet(x, t):
    return np.exp((-(x**2) / 2 + 2j * x - 2j * t) / (1 + 1j * t)) / np.sqrt(1 + 1j * t)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_real_complex_and_eigen_files(engine):
    pytest.importorskip({"netcdf4": "netCDF4"}.get(engine, engine))
    sobspec.run("heat.yaml", output="a.h5")
    with xarray.open_dataset("a.h5", engine=engine) as data:
        assert data.u.dims == ("t", "x") and data.attrs["status"] == "complete"
        exact = np.exp(-(data.x**2) / (1 + 4 * data.t)) / np.sqrt(1 + 4 * data.t)
        assert abs(data.u - exact).max() < 3e-8
        assert data.u.integrate("x").values == pytest.approx(data.mass.values, rel=1e-5)
        assert data.norm_H1.dims == data.norm_L2.dims == ("t",)
        again = sobspec.run(json.loads(data.attrs["config"]))
        assert again(data.x.values) == pytest.approx(data.u[-1].values, abs=3e-8)
    with xarray.open_dataset("a.h5", engine=engine, group="history") as steps:
        assert (steps.t[0], steps.t[-1]) == (0, 1) and (np.diff(steps.norm) <= 0).all()
    sobspec.solve(PACKET, 1, snapshots=2, output="b.h5")
    with xarray.open_dataset("b.h5", engine=engine) as data:
        psi = data.psi.values.view(complex)  # netCDF4 gives pairs (r, i)
        assert psi[-1] == pytest.approx(packet(data.x.values, 1), abs=3e-8)
    sobspec.eigen(
        sobspec.Problem("E*u = -u_xx - u_yy + (x^2 + 4*y^2)*u", coordinates=["x", "y"]),
        2,
        output="c.h5",
    )
    with xarray.open_dataset("c.h5", engine=engine) as data:
        assert data.u.dims == ("mode", "x", "y")
        assert data.eigenvalues.values == pytest.approx([3, 5])


@pytest.mark.parametrize(
    ("equation", "initial", "end", "covered", "widest"),
    [
        ("u_t = u_xx", "exp(-(x - 800)^2)", 1, (794, 806), 40),
        ("u_t = -50*u_x", "exp(-x^2)", 1, (-3, 53), 90),
        ("u_t = u_xx", "exp(-(x/1e-3)^2)", 1, (-6, 6), 40),
        ("u_t = -fractional_laplacian(u, 1/2)", "1/(1 + x^2)", 1, (-15, 15), 200),
        ("u_t = -u_x", "exp(-x^2/2)*cos(60*x)", 1, (-4, 5), 30),
        ("u_t = u_xx", "exp(-x^2) + 1e-3*exp(-(x - 20)^2)", 0.1, (-3, 22), 60),
    ],
)
def test_the_grid_shows_every_snapshot(equation, initial, end, covered, widest):
    problem = sobspec.Problem(equation, initial)
    solution = sobspec.solve(problem, end, snapshots=4, tolerance=1e-6, output="a.h5")
    with h5py.File("a.h5") as file:
        x, u = file["x"][:], file["u"][:]
    assert x[0] < covered[0] and covered[1] < x[-1] < x[0] + widest
    for row, state in zip(u, solution, strict=True):
        joined = (row[1:] + row[:-1]) / 2
        assert abs(joined - state((x[1:] + x[:-1]) / 2)).max() < 0.02 * abs(row).max()
        assert np.trapezoid(row**2, x) ** 0.5 == pytest.approx(state.norms["L2"], rel=1e-2)


def test_what_is_pinned_of_the_grid_is_obeyed():
    for grid, expected in [
        (
            {"from": -1, "to": 2, "points": 7},
            lambda x: x.tolist() == np.linspace(-1, 2, 7).tolist(),
        ),
        ({"from": 50}, lambda x: x[0] == 50 < x[-1]),
        ({"points": 11}, lambda x: len(x) == 11 and x[0] < -3),
    ]:
        sobspec.solve(PACKET, 0.1, snapshots=1, grid=grid, output="a.h5", overwrite=True)
        with h5py.File("a.h5") as file:
            assert expected(file["x"][:])


def test_export_keeps_every_digit_and_can_start_another_run(cli):
    sobspec.solve(PACKET, 1, snapshots=2, output="a.h5")
    cli("export a.h5")
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert table.dtype.names == ("t", "x", "psi_real", "psi_imag")
    with h5py.File("a.h5") as file:
        assert (table["psi_real"] + 1j * table["psi_imag"] == file["psi"][:].ravel()).all()
    assert "--overwrite" in cli("export a.h5", status=2)
    assert "made from" in cli("export a.h5 -o a.h5 --overwrite", status=2)
    assert cli("export a.h5 --norms -o -").startswith("t,norm")
    cli("export a.h5 --time 1/4 -o start.csv")
    config = {"equation": "i*psi_t = -psi_xx/2", "initial": {"file": "start.csv"}}
    later = sobspec.run(config | {"time": {"start": 0.25, "end": 1}, "tolerance": 1e-4})
    assert later(np.arange(4)) == pytest.approx(packet(np.arange(4), 1), abs=1e-3)


def test_users_text_stays_text():
    assert text.printable("a\x1b[2J\u202eε\r\n") == "a\\x1b[2J\\u202eε\\r\n"
    assert [text.cell(name) for name in ("=A1", "\t-x", "u")] == ["'=A1", "'-x", "u"]


def test_a_file_of_format_1_opens(cli):
    """format-1.h5 is never made again. It holds u_t = u_xx from exp(-x^2), up to t = 0.5."""
    Path("old.h5").write_bytes(Path(__file__).with_name("format-1.h5").read_bytes())
    x, solution = np.linspace(-5, 5, 11), sobspec.load("old.h5")
    assert solution.t.tolist() == [0, 0.25, 0.5] and solution.checks["H1"]
    assert solution(x, t=0.25) == pytest.approx(np.exp(-(x**2) / 2) / 2**0.5, abs=3e-8)
    assert "complete" in cli("info old.h5")
    assert solution(x, t=0.125) == pytest.approx(np.exp(-(x**2) / 1.5) / 1.5**0.5, abs=3e-8)
    assert solution.integrals["mass"] == pytest.approx(np.pi**0.5, rel=1e-6)
    assert cli("export old.h5 --time 0 -o -").startswith("x,u\n")
    assert sobspec.resume("old.h5", end=1)(x) == pytest.approx(
        np.exp(-x * x / 5) / 5**0.5, abs=3e-8
    )


def test_a_family_without_closed_forms_is_stored_and_rebuilt():
    basis = {"family": "custom", "weight": lambda xi: np.exp(-(xi**4)), "size": 12, "scale": 0.5}
    problem = sobspec.Problem("u_t = u_xx", "exp(-x^2)")
    options = {"basis": basis | {"center": 0}, "step": 0.1, "snapshots": 2}
    with pytest.warns(sobspec.AccuracyWarning):
        kept, _ = (sobspec.solve(problem, 0.2, output=o, **options) for o in (None, "a.h5"))
    x = np.linspace(-3, 3, 7)
    assert sobspec.load("a.h5")(x, t=0.1) == pytest.approx(kept(x, t=0.1), abs=1e-10)
