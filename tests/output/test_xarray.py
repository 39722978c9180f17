"""Results in xarray: every group of a file, and a solution itself."""

import numpy as np
import pytest
import xarray

import sobspec


def test_every_group_opens():
    sobspec.run("heat.yaml", output="a.h5")
    groups = xarray.open_groups("a.h5", engine="h5netcdf", phony_dims="sort")
    assert sorted(groups) == ["/", "/history", "/snapshots"]
    assert groups["/history"].t[-1] == groups["/"].t[-1] == 1
    assert groups["/snapshots"]["size"].shape == (5, 1)
    for group in groups.values():
        group.close()


def test_a_complex_solution_is_what_its_file_holds_and_can_start_a_run():
    problem = sobspec.Problem("i*psi_t = -psi_xx/2", "exp(-x^2/2)")
    data = sobspec.solve(problem, 1, snapshots=2, output="a.h5").to_xarray()
    exact = np.exp(-(data.x**2) / (2 + 2j * data.t)) / np.sqrt(1 + 1j * data.t)
    assert data.psi.dtype == complex and abs(data.psi - exact).max() < 3e-8
    xarray.testing.assert_allclose(data, xarray.load_dataset("a.h5", engine="h5netcdf"))
    data.to_netcdf("b.nc", engine="h5netcdf")
    config = {"equation": "i*psi_t = -psi_xx/2", "initial": {"file": "b.nc", "t": 0.5}}
    later = sobspec.run(config | {"time": {"end": 0.5}, "tolerance": 1e-4})
    assert later(0) == pytest.approx((1 + 1j) ** -0.5, abs=1e-4)


def test_a_system_in_the_plane_and_eigenfunctions():
    initial = {"u": "exp(-x^2 - 4*y^2)", "v": "2*exp(-x^2 - 4*y^2)"}
    problem = sobspec.Problem(["u_t = -u_x", "v_t = -v"], initial, coordinates=["x", "y"])
    data = sobspec.solve(problem, 0.5, snapshots=1, tolerance=1e-5).to_xarray()
    assert data.v.dims == ("t", "x", "y") and data.v.dtype == float
    assert abs(data.u - np.exp(-((data.x - data.t) ** 2) - 4 * data.y**2)).max() < 3e-5
    modes = sobspec.eigen(sobspec.Problem("E*u = -u_xx + x^2*u"), 2).to_xarray()
    assert modes.eigenvalues.sel(mode=1) == pytest.approx(3) and modes.u.dims == ("mode", "x")
