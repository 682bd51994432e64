import json

import pytest

import tagmill
from tagmill.cli.main import main
from tests.samples import SAMPLE

TRAIN, DEV = str(SAMPLE / "train.jsonl"), str(SAMPLE / "dev.jsonl")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sample.tagmill"
    tagmill.train(TRAIN).save(path)
    return str(path)


def _json(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_evaluate_lists_errors_and_parts_seen_from_unseen(model, tmp_path, capsys):
    text = "Amara Okafor will lead Northwind Rail from April, the company said on Monday."
    (tmp_path / "test").write_text(json.dumps({"text": text, "label": [[0, 12, "PER"], [23, 32, "ORG"]]}))
    arguments = ["evaluate", str(tmp_path / "test"), "--model", model, "--trained-on", TRAIN, "--errors"]
    scores = _json(capsys, *arguments)
    assert (scores["f1"], scores["by_type"]["PER"]["f1"]) == (0.5, 1)
    assert (scores["seen"]["recall"], scores["unseen"]["recall"], scores["unseen"]["gold"]) == (1, 0, 1)
    assert scores["error_counts"] == {"missed": 0, "spurious": 0, "wrong_boundary": 1, "wrong_type": 0}
    assert main(arguments) == 0
    assert "will lead [Northwind ORG] Rail from April , the  -> [Northwind Rail ORG]" in capsys.readouterr().out


def test_types_that_do_not_meet_get_a_fix_that_works(model, tmp_path, capsys):
    (tmp_path / "test").write_text("Amara B-person\nOkafor I-person\nsaw O\nLisbon O\nand O\nJaws B-movie\n")
    arguments = ["evaluate", str(tmp_path / "test"), "--model", model]
    assert main(arguments) == 0
    warned = capsys.readouterr().err
    assert "--label-map movie=O,person=PER" in warned and "--types PER" in warned
    assert main([*arguments, "--label-map", "movie=O,person=PER", "--types", "PER"]) == 0
    said = capsys.readouterr()
    assert "Warning" not in said.err and "0 missed" in said.out


def test_a_token_model_is_scored_by_accuracy(model, tmp_path, capsys):
    (tmp_path / "train").write_text("the DET\ndog NOUN\nbarks VERB\nnow ADV\n\n" * 5)
    (tmp_path / "test").write_text("the DET\ndog NOUN\nbarks NOUN\nnow ADV\n")
    tagmill.train(tmp_path / "train").save(tmp_path / "pos")
    scores = _json(capsys, "evaluate", tmp_path / "test", "--model", tmp_path / "pos")
    assert scores["accuracy"] == 0.75 and scores["confusion"]["NOUN"]["VERB"] == 1
    assert main(["evaluate", str(tmp_path / "train"), "--model", model]) == 2


def test_compare_finds_the_better_model(model, tmp_path, capsys):
    tagmill.train(DEV, epochs=1).save(tmp_path / "weak")
    found = _json(capsys, "compare", tmp_path / "weak", model, TRAIN)
    assert 0 < found["low"] < found["difference"] < found["high"]
    assert found["difference"] == pytest.approx(found["b"]["f1"] - found["a"]["f1"])
    assert main(["compare", model, model, DEV]) == 0
    assert "cannot tell them apart" in capsys.readouterr().out


def test_experiment_cross_validates_by_default_and_searches_on_dev(capsys):
    rows = _json(capsys, "experiment", TRAIN, "--epochs", 3, "--shares", "0.1,1")
    assert [len(row["runs"]) for row in rows] == [5, 5] and rows[0]["f1"] < rows[1]["f1"]
    assert main(["experiment", TRAIN, "--dev", DEV, "--epochs", "2", "--search", "--miss-cost", "2"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 6 and lines[-1].startswith("best: --aggressiveness 0.0")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vary", "lerner=pa"], "Did you mean 'learner'?"),
        (["--vary", "learner=pa,cfr"], "Did you mean 'crf'?"),
        (["--vary", "epochs=few"], "Cannot read --vary epochs=few"),
        (["--folds", "1"], "at least 2"),
        (["--folds", "1000"], "Give fewer folds"),
        (["--shares", "50"], "at most 1"),
        (["--search", "--learner", "hmm"], "--search tunes one learner"),
    ],
)
def test_a_bad_experiment_is_refused(flags, message, capsys):
    assert main(["experiment", TRAIN, *flags]) == 2
    assert message in capsys.readouterr().err
