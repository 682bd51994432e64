"""The manual's commands, as written. They run in this process, and so share its Spark session."""

import re
import shlex
import subprocess
from pathlib import Path

import tagmill
from tagmill.cli.main import main

DOCS = Path(__file__).parents[1] / "docs"


def _blocks(page):
    """Each block's language and text. One with no language is what the block before it prints."""
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (DOCS / page).read_text("utf-8"))


def _run_shell(block, capsys):
    script, found, commands = f"\n{block}".partition("\ntagmill ")
    subprocess.run(["sh", "-ec", script], check=True)
    if not found:
        return ""
    for line in f"tagmill {commands}".splitlines():
        command, _, target = line.partition(" > ")
        status, said = main(shlex.split(command)[1:]), capsys.readouterr()
        assert status == 0, f"{line}\n{said.err}"
        if target:
            Path(target).write_text(said.out, "utf-8")
    return said.out


def _run_page(page, capsys):
    printed = None
    for language, block in _blocks(page):
        if language == "sh":
            printed = _run_shell(block, capsys)
        elif not language:
            assert printed == block


def test_the_linking_pages_examples_print_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_COLOR", "1")
    _run_page("linking.md", capsys)


def test_the_tutorial_leads_from_files_to_a_query_and_a_report(spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _run_page("tutorial.md", capsys)
    assert set(tagmill.load("ours.tagmill").model.types) >= {"PER", "LOC", "ORG"}
    report = Path("out/runs/2025-03-08/report.html").read_text("utf-8")
    assert "<bdi>Fizzwell</bdi></b> has 6 stories" in report and "<bdi>Herald</bdi>" in report
    assert "<td>en</td>" in report and "does not know" not in report
    assert "<b>43</b>documents" in report and "<title>Paris</title>" in report and ">Paris<small" in report


def test_the_python_pages_examples_run(spark, tmp_path, capsys):
    names = {"spark": spark}
    for _, block in _blocks("python.md"):
        exec(re.sub(r'(?<=\()"(pipeline|my.tagmill)"', rf'"{tmp_path}/\1"', block), names)
    assert "Paris LOC 22 27" in capsys.readouterr().out
    assert [link.entity_id for link in names["links"]] == ["Q567", "Q90"]
    assert names["ready_made"].tagger.model.types == ("LOC", "PER")
