from functools import partial
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """One local session for the whole run. Tests leave it running and restore any setting that they change."""
    from tagmill.spark.session import SMALL_DATA, session

    warehouse = tmp_path_factory.mktemp("spark-warehouse")
    running = session("local[2]", settings={**SMALL_DATA, "spark.sql.warehouse.dir": str(warehouse)})
    yield running
    running.stop()


@pytest.fixture(scope="session")
def connect_server(tmp_path_factory):
    """The URL of a Spark Connect server with Delta, for the whole run."""
    import pyspark

    from tests.connect import serve

    if pyspark.__version__.startswith("3."):
        pytest.skip("pyspark 3.5 does not ship the Connect server")
    with serve(tmp_path_factory.mktemp("connect-server")) as url:
        yield url


@pytest.fixture(scope="session")
def thin_client(connect_server):
    """Runs Python with the given arguments, with only pyspark-client and with that server in SPARK_REMOTE."""
    from tests.connect import run_client

    return partial(run_client, connect_server)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the public corpora in ../shared/data, which are not part of the repository")
    return folder


def pytest_addoption(parser):
    parser.addoption("--cluster", action="store_true", help="run the slow checks in tests/cluster")
    parser.addoption("--sequences", default="0:2", metavar="FIRST:END", help="the random sequences of tests/faults")


def pytest_make_parametrize_id(val, argname):
    # Compressed bytes hold the time, and every process must give a test the same name.
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"spark", "connect_server"} & set(item.fixturenames):
            # Two groups, each with a JVM of its own. The second is shorter, and its process also runs all other tests.
            is_second = "connect_server" in item.fixturenames or item.path.parent.name == "faults"
            item.add_marker(pytest.mark.xdist_group("second" if is_second else "first"))
            item.add_marker(pytest.mark.spark)


def pytest_ignore_collect(collection_path, config):
    return True if collection_path == Path(__file__).parent / "cluster" and not config.getoption("cluster") else None
