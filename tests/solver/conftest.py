import warnings

import pytest

from heatsweep.solver import TrustWarning


@pytest.fixture(autouse=True)
def only_trust_warnings():
    """Tests go past the approximations' limits on purpose. Any other warning is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", TrustWarning)
        yield
