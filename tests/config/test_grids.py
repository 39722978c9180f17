"""Data on a grid in two and three dimensions, from .npz, netCDF and HDF5."""

import json

import h5py
import numpy as np
import pytest
import xarray

import sobspec
from sobspec import InputError
from sobspec._config import read, restore
from sobspec._expressions import evaluate

X, Y, SQUARE = np.linspace(-5, 5, 61), np.linspace(-4, 6, 71), np.linspace(-4, 6, 61)
POINTS = dict(zip("xy", np.random.default_rng(0).uniform(-3, 3, (2, 50)), strict=True))
PLANE = {"equation": "u_t = laplacian(u)", "coordinates": ["x", "y"], "time": {"end": 0.25}}


def bump(x, y):
    return np.exp(-(x**2) - (y - 1) ** 2) * (1 + x / 3)


U = bump(X[:, None], Y)
DATASET = xarray.Dataset({"u": (("y", "x"), bump(X, SQUARE[:, None]))}, {"x": X, "y": SQUARE})


def npz(**arrays):
    def save(path):
        with open(path, "wb") as file:
            np.savez(file, **arrays)

    return save


def hdf5(**arrays):
    def save(path):
        with h5py.File(path, "w") as file:
            file.update({f"run/{name}": array for name, array in arrays.items()})

    return save


def netcdf(data, engine="h5netcdf", **encoding):
    return lambda path: data.to_netcdf(path, engine=engine, encoding=encoding)


@pytest.fixture
def initial(tmp_path):
    def value(save, **keys):
        save(tmp_path / "data")
        job = read(PLANE | {"initial": {"file": tmp_path / "data", **keys}})
        return evaluate(
            restore(json.loads(json.dumps(job.config)), False).problem.initial[0], POINTS
        )

    return value


MESH = dict(zip("XY", np.meshgrid(X, SQUARE), strict=True))
PACKED = {"dtype": "int32", "scale_factor": 1e-8, "add_offset": 0.5, "_FillValue": -(2**31)}
FORMS = {
    "npz": (npz(x=X, y=Y, u=U, v=2 * U), {}),
    "transposed": (npz(x=X, y=Y, density=U.T, step=0.1), {}),
    "descending": (npz(x=X[::-1], y=Y, u=U[::-1]), {}),
    "mesh": (npz(**MESH, u=bump(*MESH.values())), {}),
    "listed": (npz(x=X, y=SQUARE, u=DATASET.u.values), {"columns": ["y", "x", "u"]}),
    "other names": (npz(a=X, b=Y, c=U.T), {"columns": ["a", "b", "c"]}),
    "hdf5": (hdf5(x=X, y=Y, u=U), {}),
    "netcdf 4": (netcdf(DATASET), {}),
    "netcdf 3": (netcdf(DATASET, "scipy"), {}),
    "packed": (netcdf(DATASET, u=PACKED), {}),
    "packed 3": (netcdf(DATASET, "scipy", u=PACKED), {}),
    "one time": (netcdf(DATASET.expand_dims(time=[3.0])), {}),
    "chosen time": (netcdf(DATASET * xarray.DataArray([2, 1], {"t": [0, 0.1]})), {"t": 0.1}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_grid(initial, form):
    save, keys = FORMS[form]
    assert initial(save, **keys) == pytest.approx(bump(**POINTS), abs=2e-6)


@pytest.mark.parametrize(
    "save",
    [
        npz(x=X, y=Y, u=1j * U),
        npz(x=X, y=Y, u_re=0 * U, u_im=U),
        hdf5(x=X, y=Y, u=1j * U),
        hdf5(x=X, y=Y, u=np.rec.fromarrays([0 * U, U], names="real,imag")),
    ],
)
def test_complex_grids(initial, save):
    assert initial(save) == pytest.approx(1j * bump(**POINTS), abs=2e-6)


@pytest.mark.parametrize(
    ("save", "said"),
    [
        (npz(x=X, y=SQUARE, u=DATASET.u.values), r"equally long.*\n.*columns: \[x, y, u\]"),
        (npz(x=X, y=Y, a=U, b=U), "which array is u"),
        (npz(u=U), "at which points"),
        (npz(x=X, y=X, u=U), "does not fit"),
        (npz(x=X, y=Y, u=U + 1), "not decayed at x = -5"),
        (npz(x=X.clip(-4), y=Y, u=U), "twice"),
        (npz(x=U, y=U, u=U), "rectangular"),
        (npz(x=X, u=U[:, 35]), "function of x, y"),
        (netcdf(DATASET.where(DATASET.u < 1), u=PACKED), "missing"),
        (netcdf(DATASET.drop_vars("x")), "at which points"),
        (netcdf(DATASET.expand_dims(t=[0.0, 1.0])), "with `t`"),
        (lambda path: path.write_bytes(b"\x89HDF\r\n\x1a\n"), "damaged or truncated"),
        (lambda path: path.write_bytes(b"CDF\x01\0"), "damaged or truncated"),
    ],
)
def test_refusals(initial, save, said):
    with pytest.raises(InputError, match=said):
        initial(save)


def test_a_coefficient_of_space_and_time_with_its_derivatives(tmp_path):
    t = np.linspace(0, 1, 21)
    npz(time=t, y=Y, a=np.sin(Y - t[:, None]), b=1.0 * (t[:, None] < Y))(tmp_path / "data")
    parameters = {name: {"file": tmp_path / "data"} for name in "ab"}
    scope = read(PLANE | {"initial": 1, "parameters": parameters}).problem.scope
    y = np.linspace(-3, 5, 400)
    for text, exact in [("a", np.sin(y - 0.33)), ("a_y", np.cos(y - 0.33)), ("a(9, 0)", np.sin(6))]:
        assert evaluate(scope.bind(text, ""), {"y": y, "t": 0.33}) == pytest.approx(exact, abs=1e-6)
    jump = evaluate(scope.bind("b", ""), {"y": y, "t": 0.33})
    assert (jump.min(), jump.max()) == pytest.approx((0, 1), abs=1e-14)


def test_heat_in_space_from_a_grid(tmp_path):
    x, y, z = np.linspace(-5, 5, 41), np.linspace(-4, 6, 43), np.linspace(-5, 5, 45)
    u = np.exp(-(x[:, None, None] ** 2 + (y[:, None] - 1) ** 2 + z**2) / 2)
    npz(x=x, y=y, z=z, u=u.T)(tmp_path / "data")
    config = PLANE | {"coordinates": list("xyz"), "initial": {"file": tmp_path / "data"}}
    solution = sobspec.run(config | {"tolerance": 1e-3, "output": {"snapshots": 1}})
    assert solution(1, 1, 0) == pytest.approx(np.exp(-1 / 3) / 1.5**1.5, abs=1e-3)
    assert "41 × 43 × 45 samples, x = -5 to 5, y = -4 to 6" in " ".join(str(solution).split())


@pytest.mark.parametrize("shape", [(61, 71), (21, 22, 23)])
def test_a_grid_is_separated_into_few_products(tmp_path, shape):
    def potential(x, y, z=0.0):
        return x**2 + np.cos(y) + 1j * np.sin(x - y) * np.exp(z)

    axes = {name: np.linspace(-1, 1, n) for name, n in zip("xyz", shape, strict=False)}
    npz(**axes, V=potential(*np.ix_(*axes.values())))(tmp_path / "data")
    keys = {"coordinates": list(axes), "parameters": {"V": {"file": tmp_path / "data"}}}
    problem = read(PLANE | keys | {"initial": 1}).problem
    tree = problem.parameters["V"].applied([problem.scope.bind(name, "") for name in axes])
    points = np.random.default_rng(1).uniform(-1.2, 1.2, (len(shape), 50))
    values = evaluate(tree, dict(zip(axes, points, strict=True)))
    assert values == pytest.approx(potential(*points.clip(-1, 1)), abs=1e-6)
    assert tree.op == "+" and len(tree.args) < 20


@pytest.mark.parametrize("save", [npz, hdf5])
def test_a_system_on_the_line_takes_its_arrays_by_name(tmp_path, save):
    save(v=2j * bump(X, 1)[::-1], u=bump(X, 1)[::-1], x=X[::-1])(tmp_path / "data")
    keys = {"equation": ["u_t = v", "v_t = u"], "coordinates": "x"}
    problem = read(PLANE | keys | {"initial": {"file": tmp_path / "data"}}).problem
    for node, factor in zip(problem.initial, (1, 2j), strict=True):
        assert evaluate(node, POINTS) == pytest.approx(factor * bump(POINTS["x"], 1), abs=4e-6)


def test_the_levels_of_a_potential_on_a_grid(tmp_path):
    x, y = np.linspace(-9, 9, 31), np.linspace(-8, 8, 33)
    npz(x=x, y=y, V=x[:, None] ** 2 + 4 * y**2)(tmp_path / "data")
    config = {"equation": "E*u = -laplacian(u) + V*u", "coordinates": ["x", "y"]}
    config |= {"parameters": {"V": {"file": tmp_path / "data"}}, "eigen": {"count": 2}}
    assert sobspec.run(config | {"tolerance": 1e-4}).eigenvalues == pytest.approx([3, 5], rel=1e-4)


def test_a_grid_far_from_the_origin_is_found(tmp_path):
    npz(x=X, y=Y + 800, u=np.exp(-(X[:, None] ** 2) - (Y - 1) ** 2))(tmp_path / "data")
    solution = sobspec.run(PLANE | {"initial": {"file": tmp_path / "data"}, "tolerance": 1e-4})
    assert solution(0, 801) == pytest.approx(0.5, abs=1e-4)
