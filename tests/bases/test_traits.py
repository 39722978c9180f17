"""What a family says of itself, against its own functions evaluated at points."""

import numpy as np
import pytest

from sobspec import InputError
from sobspec._bases.frame import Frame, conjugate, on_grid
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._bases.matrices.band import Band

X = np.linspace(-3, 4, 15)


def random_series(*shape):
    real, imaginary = np.random.default_rng(0).normal(size=(2, *shape))
    return real + 1j * imaginary


@pytest.mark.parametrize("first", [HERMITE, LAGUERRE])
@pytest.mark.parametrize("second", [HERMITE, LAGUERRE])
def test_the_conjugate_series_has_the_conjugate_values(first, second):
    space = Frame(first, 6, 0.7, 1.0), Frame(second, 8, 2.0, -0.5)
    series = random_series(2, 6, 8)
    values = on_grid(space, conjugate(space, series), [X, X])
    assert np.allclose(values, on_grid(space, series, [X, X]).conj(), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "frame", [Frame(LAGUERRE, 7), Frame(LAGUERRE, 8, carrier=1.0), Frame(HERMITE, 8, chirp=1.0)]
)
def test_a_frame_without_its_conjugates_says_so(frame):
    assert conjugate((frame,), random_series(frame.size)) is None


@pytest.mark.parametrize("family", [HERMITE, LAGUERRE])
@pytest.mark.parametrize("size", [8, 11])
def test_the_far_field_is_the_limit_of_y_times_the_series(family, size):
    series, y = random_series(3, size), np.array([-1e12, 1e12])
    far = family.evaluate(series, y) * y
    assert np.allclose(family.far_field(series)[:, None], far, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("width", "sign"), [(3.0, 1), (1 / 3, -1)])
def test_a_hermite_series_leans_towards_the_scale_that_it_needs(width, sign):
    series = Frame(HERMITE, 40).project(lambda x: np.exp(-((x / width) ** 2) / 2), np.empty(0))
    assert sign * HERMITE.lean(series, -1) > 0.9


def test_a_sharpened_frame_reaches_as_far_with_closer_points():
    frame = Frame(HERMITE, 100, 2.0, 5.0)
    before, after = frame.points(100), frame.sharpened(400).points(400)
    assert after[-1] == pytest.approx(before[-1], rel=0.05)
    assert np.diff(after).min() == pytest.approx(np.diff(before).min() / 4, rel=0.05)


@pytest.mark.parametrize("family", [HERMITE, LAGUERRE])
def test_prepared_transforms_agree_with_the_functions(family):
    y, series = family.nodes(24)[0], random_series(2, 15)
    factor = 3 * np.exp(1j * y)
    synthesise, analyse = family.transforms(24, 15, factor)
    samples = series @ family.values(y, 15).T * factor
    assert np.allclose(synthesise(series), samples, rtol=0, atol=1e-12)
    assert np.allclose(analyse(samples), series, rtol=0, atol=1e-12)


def test_only_a_family_with_an_fft_rounds_its_lengths():
    assert [LAGUERRE.fast_length(q) for q in (7, 96, 97, 1001)] == [8, 96, 100, 1024]
    assert HERMITE.fast_length(97) == 97


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("family", [HERMITE, LAGUERRE])
def test_a_family_knows_which_symbols_stay_banded(family, odd):
    for exponent in (0.0, 0.5, 1.0, 3.0):
        assert isinstance(family.power(exponent, odd, 8), Band) == family.power_is_banded(exponent)


@pytest.mark.parametrize("size", [1e-20, 1.0])
def test_heavy_tails_refuse_an_unbounded_coefficient_however_small(size):
    with pytest.raises(InputError, match="unbounded"):
        LAGUERRE.multiplication(lambda y: size * (1 + y * y) ** 0.25, 8, np.empty(0))
