import re

from tagmill.cli.main import main
from tagmill.pipeline.config import load_config
from tests.samples import SAMPLE


def test_the_configuration_loads_and_so_does_each_commented_key(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ('my "news".csv', "a/my news.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("id,text\n1,Ana flew to Oslo\n")
    inputs = ['my "news".csv', "a/my news.csv", "s3a://feeds/tweets/{date}/*.gz"]
    labelled = ["--labelled", str(SAMPLE / "train.jsonl"), "--dev", str(SAMPLE / "dev.jsonl")]
    assert main(["init", *inputs, *labelled, "--out", "conf/a.toml"]) == 0
    assert "reads as csv" in capsys.readouterr().out

    config = load_config("conf/a.toml")
    assert {name: source.paths for name, source in config.sources.items()} == {
        "my_news": (str(tmp_path / inputs[0]),),
        "my_news_2": (str(tmp_path / inputs[1]),),
        "tweets": (inputs[2],),
    }
    assert (config.labelled[0].path, config.dev[0].path) == (labelled[1], labelled[3])
    text = re.sub(r'(?m)^# (\[adapt\]|[\w."]+ = )', r"\1", (tmp_path / "conf/a.toml").read_text())
    (tmp_path / "conf/b.toml").write_text(text)
    full = load_config("conf/b.toml")
    assert (full.train, full.gates, full.tag) == (config.train, config.gates, config.tag)
    assert full.domains.target == "my_news_2"


def test_nothing_is_overwritten_and_a_missing_file_is_named(tmp_path, capsys):
    (tmp_path / "mine.toml").write_text("# mine")
    assert main(["init", str(SAMPLE / "news.jsonl"), "--out", str(tmp_path / "mine.toml")]) == 2
    assert (tmp_path / "mine.toml").read_text() == "# mine"
    assert main(["init", str(tmp_path / "absent.csv"), "--out", str(tmp_path / "new.toml")]) == 2
    assert "absent.csv" in capsys.readouterr().err and not (tmp_path / "new.toml").exists()


def test_a_headline_and_short_columns_are_configured_and_check_names_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "news.csv").write_text(f'id,Headline,text,outlet,"a\x7f""b",html\n1,Hi,Ana flew,NRK,c,{"x" * 300}\n')
    assert main(["init", "news.csv"]) == main(["check", "news.csv", "--keep", "outlet"]) == 0
    options = load_config("tagmill.toml").sources["news"].options
    assert (options.title_column, options.keep) == ("Headline", ("outlet", 'a\x7f"b'))
    assert re.search(r'columns left out: Headline, a\S+"b, html \(.*--title-column Headline', capsys.readouterr().out)
