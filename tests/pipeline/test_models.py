"""Which model is current, when gates fail, people roll back and old days are run."""

import datetime

import pytest

from tagmill.errors import TagmillError
from tagmill.pipeline.config import parse_config
from tagmill.pipeline.gate_mentions import gate_mentions
from tagmill.pipeline.publish import publish
from tagmill.pipeline.run import STAGES, run_stages
from tagmill.pipeline.state import Run
from tests.faults.world import MODEL


def test_a_model_is_current_only_once_it_has_passed_and_never_against_a_rollback(spark, tmp_path):
    raw = tmp_path / "raw" / "2025" / "03"
    raw.mkdir(parents=True)

    def night(day, model, until=publish, **settings):
        document = {"model": str(model), "sources": {"a": {"paths": "raw/{year}/{month}"}}, **settings}
        run = Run(spark, parse_config(document, str(tmp_path)), datetime.date(2025, 3, day))
        run_stages(run, STAGES[: STAGES.index(until) + 1])
        return run

    def statuses(run):
        return [version.status for version in run.registry.versions()]

    (raw / "1.txt").write_text("Amara Okafor is in Lisbon\n")
    first = night(2, MODEL)
    assert statuses(night(1, "starter")) == ["current", "rejected"]

    (raw / "2.txt").write_text("Jonas Weber is in London\n")
    with pytest.raises(TagmillError, match="mentions gate failed"):
        night(3, "starter", gates={"min_sample": 1, "mentions_per_document": [5, 6]})
    assert statuses(first) == ["current", "rejected"]

    # Someone promotes it and thinks again, after its mentions have passed and before they are published.
    under_way = night(3, "starter", until=gate_mentions)
    assert statuses(first) == ["current", "candidate"]
    first.registry.edit(lambda versions: (versions.promote(versions.find("2")), versions.roll_back()))
    publish(under_way)
    assert statuses(first) == ["current", "rolled back"]
    tagged = first.tables.mentions.read().select("date", "model").distinct().collect()
    model = first.registry.versions().current.model
    assert sorted(tagged) == [(first.date, model), (under_way.date, model)]

    # The first file was read once, although the path is not a day's own.
    assert under_way.result("normalize")["sources"]["a"]["unchanged_files"] == 1
    (raw / "1.txt").touch()
    assert night(4, MODEL, until=STAGES[0]).days() == [("a", first.date)]
