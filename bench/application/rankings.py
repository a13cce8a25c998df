"""Rankings by a score, beside a plain search, the plan without the index, and the rescoring of
the rows that HNSW finds."""

from contextlib import closing
from typing import Any

from ..common import Failed, progress
from ..datasets import Dataset
from ..manual import figure, markdown_table, times
from ..server import Server
from . import schema
from .schema import HNSW, INDEXED, PLAIN
from .shapes import BOOSTS, RANKINGS, Shape
from .timing import Arena, Entrant

Result = dict[str, Any]

PREFETCHED = (100, 400)


def rescoring(shape: Shape, order: str, rows: int) -> Entrant:
    statement = f"""SELECT id FROM (SELECT * FROM chunks ORDER BY embedding <=> $1 LIMIT {rows}) s
                    ORDER BY {order} LIMIT 10"""
    return Entrant(Shape(shape.name, statement), HNSW, (f"hnsw.ef_search = {rows}",))


def compare(arena: Arena, shape: Shape, seconds: float) -> Result:
    ours, theirs = Entrant(shape, INDEXED), Entrant(shape, PLAIN)
    graphs = [rescoring(shape, BOOSTS[shape.name], rows) for rows in PREFETCHED
              if shape.name in BOOSTS]
    arena.race([ours, theirs, *graphs], seconds)
    ours.check_against(theirs)
    for graph in graphs:
        if "using nearest" not in (plan := arena.plan(graph)):
            raise Failed(f"{shape.name} does not use HNSW:\n{plan[:400]}")
    over_plain, _ = arena.over_plain(shape, seconds / 3)
    progress(f"    {shape.name:24}{figure(ours.ms)} ms, {times(over_plain)} a plain search")
    return {"with_ms": ours.ms, "without_ms": theirs.ms, "over_plain": over_plain,
            "rescored": [{"ms": graph.ms, "recall": graph.recall(ours)} for graph in graphs]}


def measure(server: Server, data: Dataset, seconds: float) -> Result:
    with closing(Arena(server, data, schema.FULL, [INDEXED, PLAIN, HNSW])) as arena:
        return {"rows": len(data.objects),
                "rankings": {title: compare(arena, shape, 2 * seconds)
                             for title, shape in RANKINGS.items()}}


def table(result: Result) -> str:
    def rescored(timing: Result) -> list[str]:
        return [f"{figure(each['ms'])} ({each['recall']:.2f})"
                for each in timing["rescored"]] or [""] * len(PREFETCHED)

    return markdown_table(
        ["Ranking", "omnihist, ms", "Without the index, ms", "Over a plain search",
         *(f"HNSW's nearest {rows} rescored, ms (recall)" for rows in PREFETCHED)],
        [[title, figure(timing["with_ms"]), figure(timing["without_ms"]),
          times(timing["over_plain"]), *rescored(timing)]
         for title, timing in result["rankings"].items()])
