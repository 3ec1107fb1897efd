import pytest

import ocp


@pytest.fixture(scope="session")
def reproduction():
    return ocp.reproduce()
