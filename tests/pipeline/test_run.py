"""One pipeline's life, through the command line. Two nights are run once, and each test gets a copy."""

import copy
import datetime
import json
import re
import shutil

import pyarrow.dataset
import pytest

from tagmill.cli.main import main
from tagmill.report.samples import quoted_in
from tests.faults.world import files_holding
from tests.nights import CHECKOUT, DAYS, Pipeline, records

TWEETS = records("tweets.jsonl")
LATE = TWEETS[0] | {
    "id_str": "1896000000000000777",
    "text": "🇵🇹👨‍👩‍👧 𝒜 so happy to be in Lisbon with Amara Quillon. " * 9,
}
OVERRIDES = "action,subject,target\nlink,Lisbon,Q90\n"
DELETED = TWEETS[2]["id_str"]


@pytest.fixture(scope="module")
def two_nights(spark, tmp_path_factory):
    pipeline = Pipeline(tmp_path_factory.mktemp("pipeline") / "my project")
    pipeline.deliver_sample(DAYS[0])
    assert main(["run", str(pipeline.conf), "--date", DAYS[0]]) == 0
    pipeline.first_rows = pipeline.rows("mentions")

    pipeline.deliver_sample(DAYS[1])
    pipeline.deliver(DAYS[1], "tweets-late.jsonl", [LATE, {"delete": {"status": {"id_str": DELETED}}}])
    pipeline.poison_labels()
    assert main(["run", str(pipeline.conf), "--date", DAYS[1]]) == 0
    pipeline.second_rows = pipeline.rows("mentions")
    return pipeline


@pytest.fixture
def pipeline(two_nights, tmp_path):
    copied = copy.copy(two_nights)
    copied.folder = shutil.copytree(two_nights.folder, tmp_path / "my project")
    copied.out, copied.conf = copied.folder / "out", copied.folder / "tagmill.toml"
    return copied


def corpus(pipeline):
    return {row["id"]: row["text"] for row in pyarrow.dataset.dataset(pipeline.out / "corpus").to_table().to_pylist()}


def test_every_mention_is_the_text_at_its_offsets(pipeline):
    texts, mentions = corpus(pipeline), pipeline.rows("mentions")
    assert {"lisbon", "amara quillon"} == {row["name"] for row in mentions if row["doc_id"] == LATE["id_str"]}
    assert all(texts[row["doc_id"]][row["start_char"] : row["end_char"]] == row["text"] for row in mentions)
    assert pipeline.daily() == pipeline.recounted()


def test_a_late_file_adds_to_its_day_and_a_delete_notice_takes_from_it(pipeline):
    first_day = [row for row in pipeline.second_rows if str(row["date"]) == DAYS[0] and row["doc_id"] != LATE["id_str"]]
    assert first_day == [row for row in pipeline.first_rows if row["doc_id"] != DELETED] != pipeline.first_rows
    assert DELETED not in corpus(pipeline)


def test_the_manuals_queries_run(spark, pipeline, capsys):
    def ask(query):
        assert main(["sql", query, "--conf", str(pipeline.conf), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    top, shares, pairs, contexts = map(
        ask, re.findall(r"(?s)```sql(.*?)```", (CHECKOUT / "docs" / "sql.md").read_text())
    )
    assert top[0]["name"] == "Lisbon"
    assert [row["date"] for row in shares] == list(DAYS[:2]) and all(0 < row["percent"] < 100 for row in shares)
    assert {"one": "Bluebird Airways", "other": "Chicago", "documents": 2} in pairs
    assert contexts and all(row["mention"] in row["context"] for row in contexts)
    assert main(["sql", "SELECT * FROM mention", "--conf", str(pipeline.out)]) == 2
    assert "The tables are mentions, entities" in capsys.readouterr().err


def test_a_worse_model_is_registered_and_does_not_tag(pipeline):
    good, poisoned = pipeline.rows("registry")
    assert (good["status"], poisoned["status"]) == ("current", "rejected")
    assert poisoned["dev_f1"] < good["dev_f1"] and poisoned["fingerprint"] != good["fingerprint"]
    assert json.loads(good["theta"])["theta"].keys() == {"PER", "LOC", "ORG"}
    assert {row["model"] for row in pipeline.second_rows} == {good["model"]}


def test_bad_data_stops_at_the_gate_and_changes_nothing(pipeline, capsys):
    before = pipeline.table_versions(), corpus(pipeline)
    pipeline.deliver(DAYS[2], "tweets.jsonl", [*TWEETS[24:], '{"id_str": "8", "text": "cut o'])
    assert main(["run", str(pipeline.conf), "--date", DAYS[2]]) == 2
    said = capsys.readouterr().err
    assert "gates.max_reject_share" in said and "tweets.jsonl:13" in said
    assert (pipeline.table_versions(), corpus(pipeline)) == before
    assert "reject_share" in (pipeline.out / "runs" / DAYS[2] / "data_docs" / "sources.html").read_text()


def test_a_notice_is_applied_although_the_gate_fails_and_compact_leaves_no_trace(pipeline):
    notice = {"delete": {"status": {"id_str": LATE["id_str"]}}}
    pipeline.deliver(DAYS[2], "tweets.jsonl", [notice, json.dumps(LATE)[:-1]])
    assert "runs/2025-03-02/report.html" in files_holding(pipeline.out, ["Quillon"])
    assert main(["run", str(pipeline.conf), "--date", DAYS[2]]) == 2
    assert LATE["id_str"] not in {*corpus(pipeline), *(row["doc_id"] for row in pipeline.rows("mentions"))}

    assert main(["compact", "--conf", str(pipeline.conf)]) == 0
    assert files_holding(pipeline.out, ["Quillon"]) == []
    assert (pipeline.out / "runs" / DAYS[1] / "report.html").exists()
    assert pipeline.daily() == pipeline.recounted()


def test_an_empty_day_is_no_error_and_unchanged_labels_are_not_trained_on_again(pipeline):
    before = pipeline.table_versions()
    assert main(["run", str(pipeline.conf), "--date", "2025-03-09"]) == 0
    assert pipeline.result(DAYS[1], "train")["trained"] and not pipeline.result("2025-03-09", "train")["trained"]
    assert pipeline.table_versions() == before


def test_forgetting_corrects_the_tables_and_tagging_again_touches_one_day(pipeline, capsys):
    before = pipeline.rows("mentions")
    report = pipeline.out / "runs" / DAYS[0] / "report.html"
    quoted = quoted_in(report.read_text())
    forgotten = min(id for source, _, id in quoted if source == "tweets")
    assert main(["forget", forgotten, "--conf", str(pipeline.conf)]) == 0
    assert quoted_in(report.read_text()) == quoted - {("tweets", datetime.date.fromisoformat(DAYS[0]), forgotten)}
    assert "Documents removed: 1." in capsys.readouterr().out
    assert pipeline.rows("mentions") == [row for row in before if row["doc_id"] != forgotten] != before
    assert pipeline.daily() == pipeline.recounted() and forgotten not in corpus(pipeline)

    assert main(["retag", DAYS[0], "--model", "2", "--conf", str(pipeline.conf)]) == 0
    good, poisoned = (version["model"] for version in pipeline.rows("registry")[:2])
    assert {(str(row["date"]), row["model"]) for row in pipeline.rows("mentions")} == {
        (DAYS[0], poisoned),
        (DAYS[1], good),
    }
    assert pipeline.daily() == pipeline.recounted()


def test_models_are_promoted_and_rolled_back(pipeline, capsys):
    for action, statuses in ((["promote", "2"], ["retired", "current"]), (["rollback"], ["current", "rolled back"])):
        assert main(["models", *action, "--json", "--conf", str(pipeline.conf)]) == 0
        assert [json.loads(line)["status"] for line in capsys.readouterr().out.splitlines()][:2] == statuses


def test_overrides_reach_the_stored_days_without_tagging_again(pipeline):
    (pipeline.folder / "fixes.csv").write_text(OVERRIDES)
    pipeline.conf.write_text(pipeline.conf.read_text() + '[link]\noverrides = "fixes.csv"\n')
    assert main(["relink", str(pipeline.conf)]) == 0
    before, after = pipeline.second_rows, pipeline.rows("mentions")
    unlinked = dict.fromkeys(("entity_id", "link_confidence"))
    assert [row | unlinked for row in after] == [row | unlinked for row in before]
    assert [{row["entity_id"] for row in rows if row["name"] == "lisbon"} for rows in (before, after)] == [
        {"Q597"},
        {"Q90"},
    ]
    counted = sum(row["mentions"] for row in pipeline.rows("entity_days") if row["entity_id"] == "Q90")
    assert counted == sum(row["entity_id"] == "Q90" for row in after)
    entities = {row["entity_id"]: row for row in pipeline.rows("entities")}
    assert entities.keys() == {row["entity_id"] for row in after}
    assert (entities["Q90"]["name"], entities["Q90"]["country"]) == ("Paris", "FR")
