import pytest

from tests.app.backup.conftest import elsewhere  # noqa: F401
from tests.upgrade.releases import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param
