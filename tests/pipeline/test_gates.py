import datetime

import pyarrow as pa
import pytest

from tagmill.corpus.schema import CORPUS
from tagmill.errors import TagmillError
from tagmill.pipeline.config import parse_config
from tagmill.pipeline.gates import gate_corpus, gate_mentions
from tagmill.pipeline.publish import publish
from tagmill.pipeline.state import PUBLISHED, Run
from tagmill.spark.versions import from_arrow

DATE = datetime.date(2025, 3, 2)


@pytest.fixture
def run(spark, tmp_path):
    config = parse_config({"sources": {"tweets": {"paths": "raw/{date}"}}}, str(tmp_path))
    yesterday = Run(spark, config, DATE - datetime.timedelta(1))
    yesterday.save_result(PUBLISHED, {"tweets": {"documents": 1000, "mentions": 500}})
    return Run(spark, config, DATE)


# These results and staged folders are as format 1 left them.
def test_the_corpus_gate_names_repeated_ids_and_a_fall_in_volume(run):
    rows = [{"id": id, "source": "tweets", "date": DATE, "text": "a", "file": "f"} for id in ("twin", "twin", "other")]
    from_arrow(run.spark, pa.Table.from_pylist(rows, CORPUS)).write.parquet(f"{run.staging.path}/documents")
    counts = {"records": 3, "rejects": 0, "staged": 3, "some_rejects": [], "faults": ["a.zst: stops early"]}
    run.save_result("normalize", {"sources": {"tweets": counts}, "days": [("tweets", DATE)]})
    with pytest.raises(
        TagmillError, match=r"(?s)gates.volume.*0\.003.*ids are unique.*2 unexpected.*twin.*a.zst"
    ) as failure:
        gate_corpus(run)
    assert "few records are unreadable" not in str(failure.value)
    assert run.corpus.days() == []


def test_the_mentions_gate_names_wrong_offsets_types_and_rates(run):
    rows = [
        {"doc_id": "shifted", "source": "tweets", "text": "Oslo", "at_offsets": "slo ", "type": "LOC"},
        {"doc_id": "strange", "source": "tweets", "text": "Oslo", "at_offsets": "Oslo", "type": "FISH"},
    ]
    from_arrow(run.spark, pa.Table.from_pylist(rows)).write.parquet(f"{run.staging.path}/mentions")
    run.save_result("normalize", {"sources": {}, "days": [("tweets", DATE)]})
    run.save_result("tag", {"model": "m", "types": ["LOC"], "sources": {"tweets": {"documents": 1000, "mentions": 2}}})
    with pytest.raises(TagmillError, match=r"(?s)offsets give back.*shifted.*types are.*FISH.*per document.*0\.004"):
        gate_mentions(run)
    with pytest.raises(TagmillError, match="gate_mentions has not succeeded"):
        publish(run)
