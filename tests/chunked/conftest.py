import pytest

from daskgamp.cluster.workers.connect import connect


@pytest.fixture(scope="module")
def client():
    with connect(workers=2) as client:
        yield client
