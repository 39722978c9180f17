"""Weights and parameters as users give them, good and bad, and the command."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sobspec import Basis, InputError
from sobspec._cli import main

K = np.arange(1.0, 31)


@pytest.mark.parametrize(
    ("weight", "support", "b"),
    [
        (lambda t: math.exp(-t * t), None, np.sqrt(K / 2)),
        ("1e-200*exp(-1e6*(xi - 0.5)^2)", None, np.sqrt(K / 2) / 1e3),
        ("abs(xi - sqrt(2))^(-0.5)*exp(-(xi - sqrt(2))^2)", None, np.sqrt((K - K % 2 / 2) / 2)),
        ("abs(xi) < 1", None, K / np.sqrt(4 * K * K - 1)),
        (1, [2, 4], K / np.sqrt(4 * K * K - 1)),
        ("1/sqrt(1 - xi^2)", [-1, 1], np.where(K == 1, 0.5**0.5, 0.5)),
        ("xi/sinh(pi*xi)", None, np.sqrt(K * (K + 1)) / 2),
        ("exp(xi)", ["-inf", 0], K),
    ],
)
def test_classical_weights(weight, support, b):
    assert_allclose(Basis("custom", 30, norm="L2", weight=weight, support=support).b, b, 1e-12)


def test_a_logarithmic_singularity():
    basis = Basis("custom", 2, norm="L2", weight="-log(xi)", support=[0, 1])
    assert_allclose([basis.b[0] ** 2, *basis.c], [7 / 144, 1 / 4, 13 / 28], 1e-13)


def test_the_first_kind_of_a_seminorm_where_the_weight_vanishes():
    basis = Basis("custom", 6, norm=[0, 1], kind="first", weight="xi^4*exp(-xi^2)")
    x = np.linspace(-3, 3, 7)
    same = Basis("custom", 6, norm=[0, 1], weight="xi^2*exp(-xi^2)")
    assert_allclose(basis(x), same(x), 0, 1e-13)


@pytest.mark.parametrize(
    ("family", "options", "key", "cause"),
    [
        ("hermit", {}, "basis.family", "Did you mean hermite"),
        ("hermite", {"size": 0}, "basis.size", "whole number"),
        ("hermite", {"size": 2.5}, "basis.size", "whole number"),
        ("legendre", {"size": 5000}, "basis.size", "quadrature"),
        ("hermite", {"norm": "H1.5"}, "norm", "not a norm"),
        ("hermite", {"norm": [0, 0]}, "norm", "not a norm"),
        ("hermite", {"norm": [1, -1]}, "norm", "negative"),
        ("hermite", {"kind": "third"}, "basis.kind", "not a kind"),
        ("hermite", {"kind": "first", "norm": [0, 1]}, "basis.kind", "not square-integrable"),
        ("hermite", {"scale": 0}, "basis.scale", "positive"),
        ("hermite", {"center": np.nan}, "basis.center", ""),
        ("hermite", {"rho": 1}, "basis.rho", "belongs to shifted_hermite"),
        ("ultraspherical", {}, "basis.alpha", "needs alpha"),
        ("ultraspherical", {"alpha": -1}, "basis.alpha", "no integral"),
        ("hermite_infinity", {"sigma": 1}, "basis.sigma", "between 0 and 1"),
        ("custom", {"weight": "xi*exp(-xi^2)"}, "basis.weight", "negative"),
        ("custom", {"weight": 0}, "basis.weight", "zero"),
        ("custom", {"weight": "1/(1 + xi^2)^50"}, "basis.weight", "no finite moments"),
        ("custom", {"weight": "exp(xi)"}, "basis.weight", "no finite moments"),
        ("custom", {"weight": "1/xi", "support": [0, 1]}, "basis.weight", "no finite integral"),
        ("custom", {"weight": "sqrt(1 - xi^2)"}, "basis.weight", "not a real number"),
        ("custom", {"weight": 1, "support": [1, 0]}, "basis.support", "empty"),
        ("custom", {"weight": "exp(-xi^2)", "phase": "i*xi"}, "basis.phase", "not a real"),
        (
            "custom",
            {"weight": lambda xi: math.exp(-xi * xi), "size": 600},
            "basis.size",
            "underflows",
        ),
    ],
)
def test_bad_input_names_its_cause(family, options, key, cause):
    with pytest.raises(InputError, match=cause or None) as caught:
        Basis(family, **{"size": 8, **options})
    assert caught.value.key == key


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["basis", "laguerre", "--size", "4", "--norm", "1,0"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split() for line in lines[2:6]] == [
        [f"{n}", f"{n + 1}", f"{2 * n + 1}"] for n in range(-2, 2)
    ]
    assert float(lines[6].split()[-1]) < 1e-13
    assert (tmp_path / "laguerre_basis.png").read_bytes().startswith(b"\x89PNG")
    assert (
        main(["basis", "custom", "--weight", "exp(xi)", "--support", "-inf", "0", "--no-plots"])
        == 0
    )
    assert main(["basis", "ultraspherical", "--alpha", "-2"]) == 2
    assert "--alpha: alpha is -2" in capsys.readouterr().err
