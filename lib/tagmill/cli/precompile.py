"""python -m tagmill.cli.precompile: leave kernels in this environment for any machine of its architecture.

They need x86-64-v3 or any 64-bit Arm processor. They are those of tagging, linking, stories and the usual training,
which are compiled by doing each on the demo's sample.
"""

import os
import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

from tagmill import jit

_SAMPLE = Path(str(resources.files("tagmill.pipeline").joinpath("sample")))


def _run(*arguments: object) -> None:
    from tagmill.cli.main import main

    if status := main(list(map(str, arguments))):
        sys.exit(status)


def _tag() -> None:
    from tagmill.text.names import normal_names
    from tagmill.text.tokens import as_strings

    normal_names(as_strings(["New York"]))
    _run("tag", _SAMPLE / "tweets.jsonl", _SAMPLE / "news.jsonl", "--link")
    Path("watch.csv").write_text("id,name\n1,Lisbon\n")
    _run("tag", _SAMPLE / "tweets.jsonl", "--watch", "watch.csv")
    _group()


def _group() -> None:
    import numpy as np

    from tagmill.corpus.stories.grouping import find_stories
    from tagmill.corpus.stories.sketches import Documents
    from tagmill.text.tokens import as_strings

    keys = np.zeros(1, np.int64)
    find_stories([Documents(keys, keys, keys, as_strings(["New York"]))])


def _train() -> None:
    import numpy as np

    from tagmill.learn.compression import compress, decompress
    from tagmill.learn.sparse import Rows

    decompress(compress(Rows(np.arange(1), np.ones((1, 16), np.float32))))  # Only training on Spark calls these.
    labels = (_SAMPLE / "train.jsonl", "--dev", _SAMPLE / "dev.jsonl", "--epochs", 1, "--out", "model.tagmill")
    _run("train", *labels, "--shards", 2)
    Path("vectors.txt").write_text("the 1 0\nin 0 1\nlisbon 1 1\n")  # So that installing needs no model hub.
    _run("train", *labels, "--recipe", "best", "--vectors", "vectors.txt")
    _run("train", *labels, "--init", "starter")


_WORK = {"tag": _tag, "train": _train}


def precompile() -> None:
    if not jit.runs_portable_code():
        print(
            "This processor is neither x86-64-v3 nor 64-bit Arm, so kernels will be compiled when they are first used."
        )
        return
    print(f"Compiling kernels into {jit.INSTALLED}, which takes a minute or two", flush=True)
    target = {"NUMBA_CACHE_DIR": str(jit.INSTALLED.parent), "NUMBA_CPU_NAME": jit.PORTABLE_CPU}
    environment = os.environ | target | {"NUMBA_CPU_FEATURES": "", "NUMBA_BOUNDSCHECK": "0"}
    jit.INSTALLED.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        jobs = [
            subprocess.Popen(
                [sys.executable, "-m", "tagmill.cli.precompile", name],
                env=environment,
                cwd=folder,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            for name in _WORK
        ]
        said = [job.communicate()[1] for job in jobs]
    if any(job.returncode for job in jobs):
        sys.exit("".join(said))


if __name__ == "__main__":
    _WORK[sys.argv[1]]() if sys.argv[1:] else precompile()
