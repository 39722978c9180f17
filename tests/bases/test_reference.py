"""Values and recurrence coefficients against 45-digit quadrature of the defining integral."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sobspec import Basis

SYSTEMS = json.loads((Path(__file__).parent / "bases.json").read_text())["systems"]


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda s: f"{s['family']}-{s['kind']}-{s['s']}")
def test_values_and_recurrence(system):
    options = {"weight": "(1 - xi)^2*exp(-xi^2)"} if system["family"] == "custom" else {}
    options |= {"norm": f"H{system['s'] or 0}", "kind": system["kind"], **system["params"]}
    basis = Basis(system["family"], 52, **options)
    values = basis(system["x"])[:, np.searchsorted(basis.indices, system["n"])].T
    assert_allclose(values, np.array(system["re"]) + 1j * np.array(system["im"]), 0, 1e-13)
    assert_allclose(basis.b[basis.indices >= 0][:8], system["b"], 0, 1e-13)
    assert_allclose(basis.c[basis.indices >= 0][:8], system["c"], 0, 1e-13)
    assert np.iscomplexobj(values) == bool(np.any(system["im"]))
