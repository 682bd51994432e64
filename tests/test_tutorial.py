"""The manual's commands, as written. They run in this process, and so share its Spark session."""

import re
import shlex
import subprocess
from pathlib import Path

import tagmill
from tagmill.cli.main import main

DOCS = Path(__file__).parents[1] / "docs"


def _blocks(page):
    return re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", (DOCS / page).read_text("utf-8"))


def _run_shell(block, capsys):
    if not block.startswith("tagmill"):
        subprocess.run(["sh", "-ec", block], check=True)
        return
    for line in block.splitlines():
        command, _, target = line.partition(" > ")
        status, said = main(shlex.split(command)[1:]), capsys.readouterr()
        assert status == 0, f"{line}\n{said.err}"
        if target:
            Path(target).write_text(said.out, "utf-8")


def test_the_tutorial_leads_from_files_to_a_query_and_a_report(spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in _blocks("tutorial.md"):
        _run_shell(block, capsys) if language == "sh" else exec(block, names)
    assert tuple(names["places"].first()) == ("paris", 4)
    assert set(tagmill.load("ours.tagmill").model.types) >= {"PER", "LOC", "ORG"}
    report = Path("out/runs/2025-03-02/report.html").read_text("utf-8")
    assert "<b>5</b>documents" in report and "<bdi>paris</bdi>" in report and ">Paris<small" in report


def test_the_python_pages_examples_run(spark, tmp_path, capsys):
    names = {"spark": spark}
    for _, block in _blocks("python.md"):
        exec(re.sub(r'(?<=\()"(pipeline|my.tagmill)"', rf'"{tmp_path}/\1"', block), names)
    assert "Paris LOC 22 27" in capsys.readouterr().out
    assert names["ready_made"].tagger.model.types == ("LOC", "PER")
