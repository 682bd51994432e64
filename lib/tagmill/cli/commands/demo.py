"""tagmill demo: the whole pipeline on the embedded sample."""

import argparse
import datetime
import logging
from importlib import resources
from pathlib import Path

from tagmill.cli.configured import print_results
from tagmill.errors import TagmillError

HELP = "Run the whole pipeline on a small embedded sample of tweets and news."
EXAMPLE = "tagmill demo --out out/demo"

log = logging.getLogger(__name__)

_LAST_DAY = datetime.date(2025, 3, 3)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", default="out/demo", metavar="DIR", help="a new folder (default: out/demo)")


def run(args: argparse.Namespace) -> None:
    from tagmill.pipeline.config import load_config
    from tagmill.pipeline.run import run_stages
    from tagmill.pipeline.state import Run
    from tagmill.spark.session import SMALL_DATA, session

    conf = copy_sample(Path(args.out))
    log.info("Running %s, which you can edit and give to `tagmill run`", conf)
    config = load_config(conf)
    opened = Run(session(None, args.verbose, {**SMALL_DATA, **config.spark}), config, _LAST_DAY)
    run_stages(opened)
    print_results(opened)


def copy_sample(out: Path) -> Path:
    """Put the sample under `out`, keeping any file that is there already. Returns its configuration file."""
    folder = out / "sample"
    if not folder.is_dir() and any((out / name).exists() for name in ("corpus", "mentions", "runs")):
        raise TagmillError(f"{out} holds another pipeline's tables. Give --out a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file in resources.files("tagmill.pipeline").joinpath("sample").iterdir():
        if not (folder / file.name).exists():
            (folder / file.name).write_bytes(file.read_bytes())
    return folder / "tagmill.toml"
