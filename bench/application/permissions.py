"""Filters that live in other tables or inside jsonb, beside the best plan without the index, a
plain search, and HNSW with iterative scans."""

from contextlib import closing
from pathlib import Path
from typing import Any

from ..common import Failed, progress
from ..datasets import Dataset
from ..filters import MAX_HNSW_ROWS
from ..manual import figure, markdown_table, save_svg, times
from ..server import Server
from . import schema
from .schema import HNSW, INDEXED, PLAIN, SHARES
from .shapes import BY_SHARE, FILTERS, SMALL_USER, Shape
from .timing import Arena, Entrant

Result = dict[str, Any]

# The planner's own choice, one that reads the table, and one that follows the B-trees.
PLANS_WITHOUT = ((), ("enable_nestloop = off",),
                 ("enable_seqscan = off", "enable_hashjoin = off", "enable_mergejoin = off"))
ITERATIVE = ("hnsw.iterative_scan = strict_order", "enable_sort = off")


def compare(arena: Arena, shape: Shape, seconds: float, plans: int = len(PLANS_WITHOUT)) -> Result:
    ours = Entrant(shape, INDEXED)
    others = [Entrant(shape, PLAIN, settings) for settings in PLANS_WITHOUT[:plans]]
    graphs = [Entrant(shape, HNSW, ITERATIVE)] * (HNSW in arena.sessions)
    arena.race([ours, *others, *graphs], seconds)
    for other in others:
        ours.check_against(other)
    result = {"with_ms": ours.ms, "without_ms": min(other.ms for other in others)}
    result["over_plain"], result["plain_ms"] = arena.over_plain(shape, seconds / 4)
    for graph in graphs:
        if "using nearest" not in (plan := arena.plan(graph)):
            raise Failed(f"{shape.name} does not use HNSW:\n{plan[:400]}")
        result |= {"hnsw_ms": graph.ms, "hnsw_recall": graph.recall(ours)}
    progress(f"    {shape.name:20}" + "".join(f"  {key} {figure(result[key])}" for key in result))
    return result


def shares(server: Server, data: Dataset, seconds: float) -> Result:
    with closing(Arena(server, data, schema.FULL, [INDEXED, PLAIN, HNSW])) as arena:
        return {"rows": len(data.objects),
                "shares": {way: [compare(arena, shape, 2 * seconds) for shape in shapes]
                           for way, shapes in BY_SHARE.items()},
                "filters": {title: compare(arena, shape, 2 * seconds)
                            for title, shape in FILTERS.items()}}


def small_user(server: Server, data: Dataset, seconds: float) -> Result:
    """Reading a large table is never the best plan for a few rows, so it is not forced."""
    sides = [INDEXED, PLAIN] + [HNSW] * (len(data.objects) <= MAX_HNSW_ROWS)
    with closing(Arena(server, data, schema.LEAN, sides)) as arena:
        return {"rows": len(data.objects),
                "ways": {way: compare(arena, shape, 5 * seconds, plans=1)
                         for way, shape in SMALL_USER.items()}}


def hnsw_cell(timing: Result) -> str:
    if "hnsw_ms" not in timing:
        return ""
    return f"{figure(timing['hnsw_ms'])} ({timing['hnsw_recall']:.2f})"


def share_table(result: Result) -> str:
    timings = {f"{100 * share:g}% by a {way}": timing for way, series in result["shares"].items()
               for share, timing in zip(SHARES, series)} | result["filters"]
    return markdown_table(
        ["Filter", "omnihist, ms", "Best plan without, ms", "Over that plan", "Over a plain search",
         "HNSW, ms (recall)"],
        [[title, figure(timing["with_ms"]), figure(timing["without_ms"]),
          times(timing["with_ms"] / timing["without_ms"]),
          times(timing["over_plain"]), hnsw_cell(timing)]
         for title, timing in timings.items()])


def small_user_table(results: list[Result]) -> str:
    rows = []
    for way in SMALL_USER:
        timings = [result["ways"][way] for result in results]
        for label, key in (("omnihist", "with_ms"), ("no vector index", "without_ms")):
            rows.append([f"By a {way}: {label}", *(figure(timing[key]) for timing in timings),
                         times(timings[-1][key] / timings[0][key]) if len(timings) > 1 else ""])
        rows.append([f"By a {way}: HNSW (recall)", *map(hnsw_cell, timings), ""])
    return markdown_table([f"A user who sees {schema.SMALL_USER_ROWS} rows, ms",
                           *(f"of {result['rows']:,}" for result in results), "Growth"], rows)


def plot(result: Result, path: Path) -> None:
    from matplotlib.figure import Figure

    percents = [100 * share for share in SHARES]
    drawing = Figure(figsize=(10, 4), layout="constrained")
    panels = drawing.subplots(1, len(result["shares"]), sharey=True)
    for (way, series), axes in zip(result["shares"].items(), panels):
        for label, key, style in (("omnihist", "with_ms", "C3*-"),
                                  ("best plan without the index", "without_ms", "C2^-"),
                                  ("HNSW, iterative, with its recall", "hnsw_ms", "C9D:"),
                                  ("omnihist, no filter", "plain_ms", "C7--")):
            axes.loglog(percents, [timing[key] for timing in series], style, label=label)
        for percent, timing in zip(percents, series):
            axes.annotate(f"{timing['hnsw_recall']:.2f}", (percent, timing["hnsw_ms"]), (0, 6),
                          textcoords="offset points", ha="center", fontsize="small", color="C9")
        axes.set(title=f"permissions by a {way}", xlabel="documents that the user sees, %",
                 ylabel="median latency, ms")
        axes.label_outer()
        axes.margins(0.08)
        axes.grid(alpha=0.3)
    panels[0].legend(fontsize="small")
    save_svg(drawing, path)
