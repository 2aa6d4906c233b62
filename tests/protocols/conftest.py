import pytest

from tests.protocols.rig import Rig


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig
