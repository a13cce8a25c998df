"""Whether omnihist.recall keeps its promise, for each kind of query."""

from contextlib import closing
from dataclasses import replace
from typing import Any, Optional

import numpy as np

from .common import Failed, progress
from .datasets import RELATED, Dataset
from .engines import Method, SqlEngine, omnihist_method, prepare
from .manual import markdown_table
from .oracle import Oracle
from .recall import with_recall
from .server import Server
from .workloads import Workload
from .writes import BATCH, await_merges, in_batches

Result = dict[str, Any]

SETTINGS = (0.8, 0.9, 0.95, 0.99)
QUERIES = {1: 1000, 10: 400, 100: 100}  # for each k; the fewer rows, the more chance counts
FILTERS = {"no filter": None, "one label": "category", "a random 1%": "lot"}
WRITTEN = "after heavy writes"
WORST_SHARE = 0.05


def recalls(engine: SqlEngine, oracle: Oracle, queries: int) -> Result:
    engine.check_plans(1)
    shares = []
    for query in range(queries):
        ids = engine.ask(query)[1]
        if len(set(ids)) != len(oracle.nearest[query]):
            raise Failed(f"{engine.label} gives query {query} the rows {ids[:20]}")
        shares.append(oracle.recall(query, ids))
    return {"mean": round(float(np.mean(shares)), 4),
            "worst": round(float(np.mean(sorted(shares)[:round(WORST_SHARE * queries)])), 4)}


def write_heavily(server: Server, data: Dataset, ours: Method) -> Method:
    """A copy of the table whose index is built on a third of the rows. The rest is inserted, and
    every fifth row updated. No VACUUM follows."""
    assert ours.index
    table = replace(ours.table, name="written")
    index = replace(ours.index, name="written_omnihist")
    first = len(data.objects) // 3
    progress("writing to a copy of the table")
    server.create_table(table, data)
    server.admin.execute(f"INSERT INTO written SELECT * FROM {ours.table.name} WHERE id < {first}")
    server.admin.execute(f"CREATE INDEX {index.name} ON written USING {index.definition}")
    server.admin.execute(f"CREATE INDEX source_id ON {ours.table.name} (id)")
    in_batches(server.admin, f"INSERT INTO written SELECT * FROM {ours.table.name} WHERE id "
               f"BETWEEN $1 + {first} AND $1 + {first + BATCH - 1}", len(data.objects) - first)
    server.admin.execute("DROP INDEX source_id")
    await_merges(server)
    for change in "+-":
        server.admin.execute(f"UPDATE written SET lot = lot {change} 100 WHERE id % 5 = 0")
    await_merges(server)
    server.admin.execute("ANALYZE written")
    return replace(ours, table=table, index=index)


def measure(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    """For each case, kind of query and k: the recalls at each setting."""
    def of_kind(method: Method, column: Optional[str], kind: str) -> Result:
        asked = data.asking(kind, max(QUERIES.values()))
        column = "category" if kind == RELATED else column
        oracle = Oracle(asked, workload.metric, column, max(QUERIES))
        by_k: Result = {str(k): [] for k in QUERIES}
        for k, queries in QUERIES.items():
            for setting in SETTINGS:
                with closing(SqlEngine(server, replace(workload, k=k, column=column), asked,
                                       with_recall(method, setting))) as engine:
                    by_k[str(k)].append(
                        recalls(engine, oracle.first(k), min(queries, len(asked.queries))))
        progress(f"    {method.table.name}, filter {column}, {kind}: " + "  ".join(
            f"k = {k} " + "/".join(f"{each['mean']:.3f}" for each in row)
            for k, row in by_k.items()))
        return by_k

    def case(method: Method, column: Optional[str]) -> Result:
        return {kind: of_kind(method, column, kind) for kind in data.kinds
                if column is None or kind != RELATED}

    ours = omnihist_method(workload, data)
    prepare(server, workload, data, ours)
    cases = {title: case(ours, column) for title, column in FILTERS.items()}
    cases[WRITTEN] = case(write_heavily(server, data, ours), None)
    server.drop_table("written")
    return {"cases": cases}


def table(results: dict[str, Result]) -> str:
    """Each cell has the least mean for any kind of query and any k."""
    def least(by_kind: Result, place: int) -> float:
        return float(min(row[place]["mean"] for by_k in by_kind.values() for row in by_k.values()))

    return markdown_table(
        ["Least mean recall at a setting of", *(f"{setting:g}" for setting in SETTINGS)],
        [[f"{title}, {case}", *(f"{least(by_kind, place):.3f}" for place in range(len(SETTINGS)))]
         for title, result in results.items() for case, by_kind in result["cases"].items()])


def kind_table(results: dict[str, Result]) -> str:
    return markdown_table(
        ["Mean (worst twentieth) at a setting of", *(f"{setting:g}" for setting in SETTINGS)],
        [[f"{title}, {kind}", *(f"{each['mean']:.3f} ({each['worst']:.2f})" for each in by_k["10"])]
         for title, result in results.items()
         for kind, by_k in result["cases"]["no filter"].items()])
