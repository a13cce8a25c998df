"""Checks that includes point one way, and that ours cannot be mistaken for PostgreSQL's.

Usage: check_includes.py SERVER_INCLUDE_DIRECTORY
"""

import re
import sys
from pathlib import Path
from typing import Iterator

SOURCE = Path(__file__).resolve().parent.parent / "src"

# A folder may include from itself and from those before it.
LAYERS = ("kernel format space score model page opclass relation cost filter kind write search "
          "verify am node join planner inspect").split()

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')


def rank(path: Path) -> int:
    """Of the files outside the folders, headers are below them all and sources above."""
    folder = path.relative_to(SOURCE).parts[0]
    if folder in LAYERS:
        return LAYERS.index(folder)
    return -1 if path.suffix == ".h" else len(LAYERS)


def misplaced(server: Path) -> Iterator[str]:
    # A folder that was removed may linger, with only build products in it.
    for entry in sorted({SOURCE / path.relative_to(SOURCE).parts[0]
                         for path in SOURCE.rglob("*.[ch]")}):
        if (server / entry.name).exists():
            yield f"src/{entry.name}: PostgreSQL's includes have this name too"
        elif entry.is_dir() and entry.name not in LAYERS:
            yield f"src/{entry.name}: give this folder a place in LAYERS of {Path(__file__).name}"


def upward_includes() -> Iterator[str]:
    for path in sorted(SOURCE.rglob("*.[ch]")):
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            if not (include := INCLUDE.match(line)):
                continue
            targets = ((folder / include[1]).resolve() for folder in (path.parent, SOURCE))
            if any(target.exists() and rank(target) > rank(path) for target in targets):
                yield f"src/{path.relative_to(SOURCE)}:{number}: {include[1]} is of a later layer"


def main(server: Path) -> int:
    if not (server / "postgres.h").exists():
        sys.exit(f"{server} does not hold PostgreSQL's headers")
    findings = [*misplaced(server), *upward_includes()]
    for finding in findings:
        print(finding)
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
