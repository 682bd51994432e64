import pytest


@pytest.fixture(autouse=True)
def active_session(spark):
    """Drivers have sessions of their own, and the session that last made a DataFrame is the active one."""
    yield
    spark.createDataFrame([], "id int")
