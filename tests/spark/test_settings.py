from pyspark.sql import SparkSession

from tagmill.spark.settings import session_of_its_own, session_settings


def test_a_callers_session_lends_its_settings_and_never_sees_ours(spark):
    with session_settings(spark, {"team.password": "theirs"}), session_of_its_own(spark) as own:
        own.conf.set("team.mark", "ours")
        own.createDataFrame([], "id int")
        assert (own.conf.get("team.password"), spark.conf.get("team.mark", None)) == ("theirs", None)
    assert spark.conf.get("team.password", None) is None
    assert SparkSession.getActiveSession().conf.get("team.mark", None) is None
