"""The demo's sample, which is small enough to train on in a test."""

from pathlib import Path

import tagmill

SAMPLE = Path(tagmill.__file__).parent / "pipeline" / "sample"
