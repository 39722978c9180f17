import warnings

import pytest

import sobspec


@pytest.fixture(autouse=True)
def strict_warnings():
    """A warning fails the test that does not expect it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.fixture
def coarse(strict_warnings):
    """For runs that miss their tolerance on purpose."""
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)
