"""Times an application's queries with and without the index, on a cluster that keeps its tables."""

import argparse
import re
from contextlib import closing
from typing import Any, Sequence

from .. import datasets
from ..common import choose, progress
from ..datasets import Dataset
from ..manual import figure, markdown_table, times
from ..server import Server, running
from . import schema
from .schema import INDEXED, PLAIN
from .shapes import BY_SHARE, FILTERS, RANKINGS, SHAPES, Shape
from .timing import TIMEOUT_SECONDS, Arena, Entrant

Result = dict[str, Any]

DATASET = "minilm_80k"
BESIDE_PLAIN = [*BY_SHARE["join"], *BY_SHARE["policy"], *FILTERS.values(), *RANKINGS.values()]
LINE = "    {:28}{:>12}{:>12}{:>10}{:>12}  {}"
LONG_LIST = re.compile(r"(,[-\w.]+){20,}")

# With the index a query may take so many times as long as without, and so much besides.
MOST_SLOWDOWN, ALLOWANCE_MS = 2, 0.25
MOST_OVER_PLAIN = 1.5


def broken_bounds(timing: Result) -> list[str]:
    broken = []
    if timing["with_ms"] > MOST_SLOWDOWN * timing["without_ms"] + ALLOWANCE_MS:
        broken.append("slower than without")
    if timing["like_plain"] and timing["over_plain"] > MOST_OVER_PLAIN:
        broken.append("slower than a plain search")
    return broken


def cells(name: str, timing: Result) -> list[str]:
    def duration(ms: float) -> str:
        return ("over " if ms >= 1000 * TIMEOUT_SECONDS else "") + figure(ms)

    return [name, duration(timing["with_ms"]), duration(timing["without_ms"]),
            times(timing["with_ms"] / timing["without_ms"]),
            times(timing["over_plain"]) if "over_plain" in timing else "",
            ", ".join(broken_bounds(timing))]


def time_shape(arena: Arena, shape: Shape, seconds: float, explain: bool) -> Result:
    ours, theirs = Entrant(shape, INDEXED), Entrant(shape, PLAIN)
    arena.race([ours, theirs], seconds / 4)
    ours.check_against(theirs)
    timing = {"with_ms": ours.ms, "without_ms": theirs.ms, "like_plain": shape.like_plain}
    if shape.like_plain or shape in BESIDE_PLAIN:
        timing["over_plain"], _ = arena.over_plain(shape, seconds / 4)
    progress(LINE.format(*cells(shape.name, timing)))
    for entrant in (ours, theirs) if explain else ():
        plan = arena.plan(entrant, "COSTS" if entrant.timed_out else "ANALYZE, BUFFERS")
        print(f"-- {shape.name}, {entrant.side}\n{LONG_LIST.sub('...', plan)}\n", flush=True)
    return timing


def measure(server: Server, data: Dataset, seconds: float, patterns: Sequence[str] = ("*",),
            explain: bool = False) -> Result:
    chosen = choose((shape.name for shape in SHAPES), list(patterns))
    with closing(Arena(server, data, schema.FULL, [INDEXED, PLAIN])) as arena:
        progress(LINE.format("", "with, ms", "without, ms", "ratio", "over plain", ""))
        return {"rows": len(data.objects),
                "shapes": {shape.name: time_shape(arena, shape, seconds, explain)
                           for shape in SHAPES if shape.name in chosen}}


def summary(result: Result) -> str:
    broken = [name for name, timing in result["shapes"].items() if broken_bounds(timing)]
    return (f"Of {len(result['shapes'])} shapes, {len(broken) or 'none'} break a bound"
            + (f": {', '.join(broken)}." if broken else "."))


def table(result: Result) -> str:
    return summary(result) + "\n\n" + markdown_table(
        ["Shape", "With the index, ms", "Without, ms", "With / without", "Over a plain search",
         "Bound broken"], [cells(name, timing) for name, timing in result["shapes"].items()])


def run(options: argparse.Namespace) -> int:
    data = datasets.load(DATASET, options.scale)
    with running(options.directory) as server:
        if options.rebuild:
            server.admin.execute(f"DROP SCHEMA IF EXISTS {INDEXED} CASCADE")
            server.admin.execute("DROP EXTENSION omnihist CASCADE")
            server.create_extensions()
        print(summary(measure(server, data, options.seconds, options.shapes, options.explain)))
    return 0
