import pytest

from tests.cluster.servers import Processes, Standalone


@pytest.fixture(scope="session")
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("servers")) as started:
        yield started


@pytest.fixture(scope="session")
def cluster(processes):
    return Standalone(processes)
