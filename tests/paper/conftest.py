import pytest

from patchmom.paper.columns import openems_values
from patchmom.paper.line_data import openems_line
from patchmom.paper.pattern_values import line_budget
from patchmom.paper.recomputed import recomputed_values


@pytest.fixture(scope="package")
def recomputed():
    return recomputed_values()


@pytest.fixture(scope="package")
def fdtd():
    return openems_line()


@pytest.fixture(scope="package")
def openems(fdtd):
    return openems_values(fdtd, line_budget(fdtd))
