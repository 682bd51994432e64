"""Where the public data is."""

import os
from pathlib import Path

DATA = Path(os.environ.get("TAGMILL_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data").absolute()
