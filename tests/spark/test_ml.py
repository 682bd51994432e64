import pytest

from tagmill.errors import TagmillError
from tagmill.spark import EntityTagger
from tests.spark.daily_use import use_everything


def test_pipelines_sql_and_streams_agree_with_the_tagger(spark, tmp_path):
    use_everything(spark, tmp_path)


def test_and_so_they_do_from_a_client_of_spark_connect(thin_client, tmp_path):
    assert thin_client("-m", "tests.spark.daily_use", tmp_path).stdout.strip() == "pyspark.sql.connect.session"


def test_an_estimator_saves_its_params(spark, tmp_path):
    EntityTagger(learner="crf", missCost=1, gazetteers=["a.txt"]).save(str(tmp_path / "estimator"))
    loaded = EntityTagger.load(str(tmp_path / "estimator"))
    assert [loaded.getOrDefault(name) for name in ("learner", "missCost", "gazetteers")] == ["crf", 1.0, ["a.txt"]]


def test_bad_params_and_labels_are_explained(spark):
    with pytest.raises(TagmillError, match="Did you mean 'missCost'"):
        EntityTagger(miss_cost=1)
    with pytest.raises(TagmillError, match="array<struct<start"):
        EntityTagger().fit(spark.sql("SELECT 'Ana' AS text, 1.0 AS label"))
    with pytest.raises(TagmillError, match="outside its text, which begins 'Ana'"):
        EntityTagger().fit(spark.sql("SELECT 'Ana' text, array(struct(0 AS start, 4 AS end, 'PER' AS type)) label"))
