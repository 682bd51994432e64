import pytest

import tagmill
from tagmill.cli.main import main
from tests.toy_domains import CHAT, NEWS, sentences, texts, write_conll


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, templates in (("news", NEWS), ("chat", CHAT)):
        write_conll(sentences(templates, 80), tmp_path / f"{name}.conll")
        (tmp_path / f"{name}.txt").write_text("\n".join(texts(sentences(templates, 200, seed=1))))
    tagmill.train(["news.conll"], epochs=3).save("news.tagmill")
    return tmp_path


def adapt(flags):
    return main(["adapt", "news.tagmill", "--out", "new.tagmill", *flags.split()])


def test_the_default_lowers_what_the_target_lacks(folder, capsys):
    assert adapt("--source news.txt --target chat.txt") == 0
    model = tagmill.load("new.tagmill").model
    assert model.types == ("LOC", "ORG", "PER") and max(model.bias[:2]) < 0 < model.bias[2]
    assert model.id in capsys.readouterr().out


def test_auto_prints_its_table(folder, capsys):
    assert adapt("--method auto --labels chat.conll --train news.conll --source news.txt --target chat.txt") == 0
    rows = capsys.readouterr().out.splitlines()
    assert any(row.startswith("svd") for row in rows)
    assert any("fine-tune" in row and row.endswith("kept") for row in rows)
    assert tagmill.load("new.tagmill").tag("so tired of Bakori today") == []


def test_tagset_prints_a_flag_to_paste(folder, capsys):
    (folder / "other.conll").write_text((folder / "news.conll").read_text().replace("-PER", "-human"))
    assert adapt("--method tagset --labels other.conll") == 0
    assert capsys.readouterr().out.startswith("--label-map LOC=LOC,ORG=ORG,human=PER\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target chat.txt", "needs --source"),
        ("--method svd --source news.txt --target chat.txt", "needs --train"),
        ("--source news.txt --target chat.txt --labels chat.conll", "uses no labels"),
        ("--method thetta", "Did you mean 'theta'"),
        ("--source news.txt --target absent.txt", "absent.txt"),
        ("--source news.txt --target chat.txt --out ./chat.txt", "would be overwritten"),
    ],
)
def test_mistakes_exit_with_2_and_write_nothing(folder, capsys, flags, message):
    assert adapt(flags) == 2
    assert message in capsys.readouterr().err
    assert not (folder / "new.tagmill").exists()
