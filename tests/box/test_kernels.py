"""Both engines against NumPy."""

import numpy as np
import pytest

from sobspec._expressions.tree import Node, number
from sobspec._kernels.engine import Engine
from sobspec._kernels.formulas import field, scalar, table
from sobspec._kernels.native import compiler
from sobspec._kernels.native.engine import NativeEngine
from sobspec._kernels.native.source import Source

ENGINES = pytest.mark.parametrize("engine", [Engine(), NativeEngine()], ids=["plain", "native"])


def noise(shape, real):
    parts = np.random.default_rng(1).standard_normal((*shape, 2))
    return parts[..., 0] if real else parts @ [1, 1j]


@ENGINES
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("shape", [(16,), (840,), (37,), (18, 24), (11, 16), (14, 30, 48)], ids=str)
def test_a_transform_and_back(engine, shape, real):
    data = noise(shape, real)
    transform, values = engine.transform(shape, real), engine.copy(data, shape)
    waves = engine.zeros(tuple(map(len, transform.indices)), complex)
    engine.program(transform.forward(values, waves))()
    exact = np.fft.fftn(data)
    assert np.abs(waves - exact[np.ix_(*transform.indices)]).max() < 1e-13 * np.abs(exact).max()
    engine.program(transform.backward(waves, values))()
    exact[..., shape[-1] // 2] *= not real or shape[-1] % 2
    assert np.abs(values / data.size - np.fft.ifftn(exact)).max() < 1e-13


def call(op, *args):
    return Node(op, tuple(a if isinstance(a, Node) else number(a) for a in args))


@pytest.mark.parametrize("name", ["exp", "expm1", "sin", "cos", "tanh", "sech", "cosh", "abs"])
def test_an_elementary_function(name):
    engine, side = NativeEngine(), np.geomspace(1e-20, 700, 2001)
    x = engine.copy(np.r_[-side, 0, side], (4003,))
    result = engine.zeros(x.shape, float)
    engine.program(engine.assign((result, call(name, table(x)))))()
    exact = 1 / np.cosh(x) if name == "sech" else getattr(np, name)(x)
    assert np.allclose(result, exact, rtol=1e-14, atol=1e-14 * (name in ("sin", "cos")))


@ENGINES
def test_formulas_follow_their_operands_and_are_stored_together(engine):
    z, x, h = (
        engine.copy(noise((21,), False), (21,)),
        engine.copy(noise((21,), True), (21,)),
        np.ones(1),
    )
    a, b, size = field(z), field(x), call("abs", field(z))
    turn = call("exp", call("*", 0.1 - 2j, scalar(h), call("+", b, call("^", size, 2))))
    first = call("/", call("*", turn, call("conj", a)), call("+", call("^", a, -3), 2j))
    second = call(
        "+",
        call("^", size, 1.5),
        call("atan", b),
        call("where", call("<", b, 0), call("imag", a), 1),
    )
    program = engine.program(engine.assign((z, first), (x, second)))
    for h[0] in (0.3, -0.2):
        new_z = np.exp((0.1 - 2j) * h[0] * (x + abs(z) ** 2)) * z.conj() / (z**-3 + 2j)
        new_x = abs(z) ** 1.5 + np.arctan(x) + np.where(x < 0, z.imag, 1)
        program()
        assert np.allclose(z, new_z, 1e-12, 0) and np.allclose(x, new_x, 1e-12, 1e-14)


def test_threads_change_no_bit():
    def result(engine):
        shape = (30, 48, 48)
        transform, u = engine.transform(shape, False), engine.copy(noise(shape, False), shape)
        kick = engine.assign(
            (u, call("*", field(u), call("exp", call("*", 1j, call("abs", field(u))))))
        )
        engine.program(kick + transform.forward(u, u) + kick + transform.backward(u, u))()
        return u

    assert (result(NativeEngine()) == result(NativeEngine(lambda: 3))).all()


@pytest.mark.parametrize("shape", [(2**15,), (140, 160), (30, 48, 48)])
def test_kernels_that_share_a_sweep_give_what_they_do_one_by_one(shape):
    engine = NativeEngine()
    transform, u = engine.transform(shape, False), engine.copy(noise(shape, False), shape)
    kick = engine.assign((u, call("*", field(u), call("abs", field(u)))))
    there, back = transform.forward(u, u), transform.backward(u, u)
    actions, start = back + kick + there + kick + back, u.copy()
    engine.program(actions)()
    together, u[...] = u.copy(), start
    for action in actions:
        action()
    assert np.isfinite(u).all() and (u == together).all()


def test_a_damaged_kernel_in_the_cache_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    text = Source().text()
    compiler.compiled.__wrapped__(text)
    (file,) = (tmp_path / "sobspec").iterdir()
    whole = file.read_bytes()
    file.write_bytes(whole[:-9])
    assert compiler.compiled.__wrapped__(text)
    assert file.read_bytes() == whole
