import warnings

import pytest

import sobspec


@pytest.fixture(autouse=True)
def no_doubts():
    """A result that is not resolved fails any test that does not expect it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", sobspec.AccuracyWarning)
        yield
