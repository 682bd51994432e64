import re

import pytest

from tagmill.cli.main import main

SHARED = "Ana\tB-PER\nflew\tO\nto\tO\nOslo\tB-LOC\n\n"


def test_labelled_files_are_described_and_audited(tmp_path, capsys):
    (tmp_path / "train").write_text(SHARED * 10 + "Bo\tI-PER\nof\tO\nAcme\tB-ORG\n")
    (tmp_path / "dev").write_text(SHARED * 10)
    assert main(["check", str(tmp_path / "train"), str(tmp_path / "dev"), "--label-map", "Per=PER"]) == 0
    said = capsys.readouterr().out
    for expected in (
        "CoNLL (tokens in column 1, labels in column 2), BIO labels",
        "22 entities: PER 11, LOC 10, ORG 1",
        "rare labels, under 10 examples: ORG (1)",
        "1 illegal BIO sequences, first in the sentences at lines 51",
        "overlap: 1 sentences",
        "dev has no ORG",
        "--label-map names Per, which no file has",
    ):
        assert expected in said
    assert said.count("warning") == 5


def test_one_faulty_file_does_not_hide_the_others(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("id,blurb\n1,Hi\n")
    (tmp_path / "b.jsonl").write_text('{"text": "Hi", "date": "2024-03-05"}\n{"text": \n')
    (tmp_path / "c.jsonl").write_text('{"text": "In Oslo", "label": [[4, 7, "LOC"]]}\n')
    assert main(["check", str(tmp_path)]) == 2
    said = capsys.readouterr().out
    assert "--text-column" in said and "rejected at 2" in said and "1 spans widened" in said
    assert "2 records = 1 documents + 0 duplicates + 0 filtered + 0 notices + 1 rejects" in said


@pytest.mark.parametrize("command", [["check"], ["init"], ["tag"], ["tag", "--output-format", "conll"]])
@pytest.mark.parametrize("content", ["id,date,text,{0}\n1,{0},Hi,a\n2,,Ana {0},b\n", "id,{0}\n1,Hi\n"])
def test_no_control_code_from_a_file_reaches_the_terminal(tmp_path, monkeypatch, capfd, command, content):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a\x1b.csv").write_text(content.format("\x1b]0;x\x07\x9b2J\x7f"), "utf-8")
    main([*command, "a\x1b.csv", *["--format", "csv"] * (command != ["init"])])
    said = "".join(capfd.readouterr())
    assert "\\x1b" in said and said.replace("\n", "").replace("\t", "").isprintable()


def test_on_a_terminal_any_command_prints_control_codes_spelt_out(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setattr("tagmill.cli.commands.check.run", lambda args: print(*args.files))
    assert main(["check", "\x1b[2J"]) == 0
    assert capsys.readouterr().out == "\\x1b[2J\n"


def test_a_watch_list_is_audited(tmp_path, capsys):
    (tmp_path / "watch.csv").write_text("id,name,type,aliases\na,Acme,ORG,Ace\nb,Acorn Ltd,ORG,Ace\n")
    assert main(["check", str(tmp_path / "watch.csv")]) == 0
    said = capsys.readouterr().out
    assert "a watch list: 2 entities" in said and re.search(r"warning: .*line \d.*Ace", said)
    (tmp_path / "watch.csv").write_text("id,name,type,aliases\na,,ORG,Ace\n")
    assert main(["check", str(tmp_path / "watch.csv")]) == 2
    assert "line 2" in capsys.readouterr().out
