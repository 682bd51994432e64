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
