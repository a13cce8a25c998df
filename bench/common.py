"""Places, progress messages, exceptions and the choice of workloads, for the whole package."""

import os
import sys
import time
from fnmatch import fnmatch
from pathlib import Path
from typing import Iterable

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


def choose(names: Iterable[str], patterns: list[str]) -> list[str]:
    names = list(names)
    for pattern in patterns:
        if not any(fnmatch(name, pattern) for name in names):
            raise SystemExit(f'no workload matches "{pattern}"; there are: {" ".join(names)}')
    return [name for name in names if any(fnmatch(name, pattern) for pattern in patterns)]
