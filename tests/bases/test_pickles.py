"""Bases pickled by version 0.1.0, whose classes lived in other modules."""

import pickle
from pathlib import Path

import numpy as np

from sobspec import Basis


def test_pickles_of_the_last_release_load_and_work():
    loaded = pickle.loads((Path(__file__).parent / "bases_0.1.0.pickle").read_bytes())
    fresh = [
        Basis("hermite", 4, scale=2),
        Basis("laguerre", 4, norm="H2"),
        Basis("legendre", 4),
        Basis("ultraspherical", 4, alpha=1),
        Basis("chebyshev", 4),
    ]
    x = np.linspace(-2, 3, 7)
    for old, new in zip(loaded, fresh, strict=True):
        again = pickle.loads(pickle.dumps(old))
        assert type(old) is Basis
        assert repr(old) == repr(new)
        assert np.allclose(again(x, derivative=1), new(x, derivative=1), rtol=0, atol=1e-13)
    assert np.allclose(loaded[0].expand(lambda x: fresh[0](x)[..., 2]), [0, 0, 1, 0], atol=1e-12)
