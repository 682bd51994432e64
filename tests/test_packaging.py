"""What a user gets: the wheel, away from the checkout, and the README's examples."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
README = (CHECKOUT / "README.md").read_text("utf-8")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=CHECKOUT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder


def test_the_wheel_holds_every_file_of_the_package(installed):
    def files(root):
        return {
            path.relative_to(root) for path in root.rglob("*") if path.is_file() and "__pycache__" not in path.parts
        }

    assert files(installed / "tagmill") == files(CHECKOUT / "lib" / "tagmill") > {Path("py.typed"), Path("NOTICE")}
    assert (installed / "tagmill" / "model" / "starter.tagmill").stat().st_size <= 45_000_000


def test_the_readmes_tweet_is_tagged_as_shown_by_the_wheel_with_no_spark(installed):
    text, shown = re.search(r"\$ echo '(.*)' \| tagmill tag\n(.*)", README).groups()
    script = (
        "import sys, tagmill; from tagmill.cli.main import main; main(['tag']);"
        f"assert tagmill.__file__.startswith({str(installed)!r}) and 'pyspark' not in sys.modules"
    )
    environment = os.environ | {"PYTHONPATH": str(installed)}
    done = subprocess.run([sys.executable, "-c", script], input=text.encode(), capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    found = [(entity["text"], entity["type"]) for entity in json.loads(done.stdout)["entities"]]
    assert found == re.findall(r"\[(.+?) (\w+)\]", shown) != []


def test_the_readmes_python_runs(spark):
    names = {"tweets": spark.createDataFrame([("Back in Paris",)], "text string")}
    exec(re.search(r"(?s)```python\n(.*?)```", README)[1], names)
    assert names["tagged"].first().entities[0].text == "Paris"


def test_every_link_between_pages_leads_somewhere():
    for page in [CHECKOUT / "README.md", *(CHECKOUT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (
                    page.name,
                    anchor,
                )
