"""The floor on which the robots of a fleet are tested."""

import pytest

from support.floors import SENSING, floor_model, lattice


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """3 - 4 - 5 above 0 - 1 - 2, six metres apart."""
    return floor_model(tmp_path_factory.mktemp("floor"), *lattice(2, 3, 6), keys=SENSING)
