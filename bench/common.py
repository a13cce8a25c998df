"""Places, progress messages and exceptions that the whole package shares."""

import os
import sys
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "omnihist"
MIB = 1 << 20

_began = time.monotonic()


class Skipped(Exception):
    """A data set or a peer is not available."""


class Failed(Exception):
    """An answer was wrong, or a plan was not the one to be measured."""


def progress(message: str) -> None:
    minutes, seconds = divmod(int(time.monotonic() - _began), 60)
    print(f"[{minutes:2}:{seconds:02}] {message}", file=sys.stderr, flush=True)
