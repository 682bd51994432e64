import pytest

from tagmill.cli.main import main
from tests.samples import SAMPLE


class SparkStarted(Exception):
    pass


@pytest.fixture(autouse=True)
def no_spark(tmp_path, monkeypatch):
    def session(*_):
        raise SparkStarted

    monkeypatch.setattr("tagmill.spark.session.session", session)
    monkeypatch.delenv("TAGMILL_CONF", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", [["train", "--out", "m"], ["experiment"]])
@pytest.mark.parametrize("flag", ["--init", "--capitals", "--dev"])
def test_a_path_that_only_hadoop_can_reach_starts_spark(command, flag):
    with pytest.raises(SparkStarted):
        main([*command, str(SAMPLE / "train.jsonl"), flag, "hdfs:///ours"])


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "Train a model on labelled files."),
        (["tag", "Is Ana in Oslo?"], "echo 'Is Ana in Oslo?' | tagmill tag"),
        (["tag", "my tweets.csv"], "Check the path"),
        (["evaluate", "ours.tagmill", "dev.conll"], "Give it to --model"),
        (["run"], "tagmill init"),
        (["run", "--conf", "a.toml"], "no configuration file at a.toml"),
        (["run", str(SAMPLE / "news.jsonl")], "give it to `tagmill init`"),
    ],
)
def test_a_first_mistake_is_answered_with_what_to_type(words, said, capsys):
    assert main(words) == 2
    assert said in capsys.readouterr().err
