import pytest
from support.ros import probing


@pytest.fixture
def probe(tmp_path):
    with probing(tmp_path) as running:
        yield running
