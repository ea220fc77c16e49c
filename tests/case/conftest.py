import pytest

from patchmom.case import load_case


@pytest.fixture(scope="session")
def element(examples):
    return load_case(examples / "element.toml")


@pytest.fixture(scope="session")
def lattice(examples):
    return load_case(examples / "lattice.toml")


@pytest.fixture(scope="session")
def dipole(examples):
    return load_case(examples / "dipole.toml")
