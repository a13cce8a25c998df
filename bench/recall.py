"""omnihist.recall: its time beside HNSW and IVFFlat, and whether it keeps its promise."""

from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from typing import Any, Iterable

import numpy as np

from .common import Failed, progress
from .datasets import Dataset
from .engines import Method, SqlEngine, omnihist_method, prepare
from .measure import Trial, available_peers, take_turns
from .oracle import Oracle
from .server import Server
from .workloads import Peer, Workload
from .writes import BATCH, await_merges, in_batches

Result = dict[str, Any]

CURVE = (0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 1)
PEERS = (*(Peer("hnsw", ef) for ef in (10, 40, 100, 400)),
         *(Peer("ivfflat", probes) for probes in (1, 4, 16, 64)))

PROMISES = (0.8, 0.9, 0.95, 0.99)
KS = (1, 10, 100)
FILTERS = {"no filter": None, "one label of ten": "category", "a random 1%": "lot"}
WRITTEN = "after heavy writes"

GROWTH_RECALL = 0.95


def with_recall(method: Method, recall: float) -> Method:
    return replace(method, label=f"omnihist, recall {recall:g}",
                   settings=(*method.settings, f"omnihist.recall={recall}"))


def timings(server: Server, workload: Workload, data: Dataset, methods: Iterable[Method],
            seconds: float) -> list[Result]:
    """Each method answers every query at least once, so that all recalls are of the same ones."""
    trials = []
    with ExitStack() as stack:
        for method in methods:
            engine = stack.enter_context(closing(SqlEngine(server, workload, data, method)))
            engine.check_plans()
            trials.append(Trial([engine], len(data.queries)))
            trials[-1].answers.update((query, engine.ask(query)[1])
                                      for query in range(len(data.queries)))
        take_turns(trials, seconds)
    oracle = Oracle(data, workload.metric, workload.column, workload.k)
    results = [asdict(trial.timing(oracle)) for trial in trials]
    for each in results:
        progress(f"    {each['label']:24} {each['mean_ms']:7.3f} ms, recall {each['recall']:.3f}")
    return results


def curves(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    workload = replace(workload, peers=PEERS)
    ours = omnihist_method(workload, data)
    prepare(server, workload, data, ours)
    server.warm(ours.table)
    peers = list(available_peers(server, workload, data).values())
    for table in {method.table for method in peers}:
        server.warm(table)
    return {"timings": timings(server, workload, data,
                               [*(with_recall(ours, recall) for recall in CURVE), *peers],
                               seconds / 2)}


def recalls(server: Server, workload: Workload, data: Dataset, method: Method) -> Result:
    """The mean over the queries that are like the rows, and over the questions if there are any."""
    oracle = Oracle(data, workload.metric, workload.column, workload.k)
    shares = []
    with closing(SqlEngine(server, workload, data, method)) as engine:
        engine.check_plans()
        for query in range(len(data.queries)):
            ids = engine.ask(query)[1]
            if len(set(ids)) != len(oracle.nearest[query]):
                raise Failed(f"{method.label} gives query {query} the rows {ids[:20]}")
            shares.append(oracle.recall(query, ids))
    if data.has_questions:
        return {"like": float(np.mean(shares[::2])), "questions": float(np.mean(shares[1::2]))}
    return {"like": float(np.mean(shares))}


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


def promises(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    def case(method: Method, column: str | None) -> Result:
        return {str(k): [recalls(server, replace(workload, k=k, column=column), data,
                                 with_recall(method, recall)) for recall in PROMISES] for k in KS}

    ours = omnihist_method(workload, data)
    prepare(server, workload, data, ours)
    cases = {title: case(ours, column) for title, column in FILTERS.items()}
    cases[WRITTEN] = case(write_heavily(server, data, ours), None)
    server.drop_table("written")
    for title, by_k in cases.items():
        for k, row in by_k.items():
            progress(f"    {title}, k = {k}: " + "  ".join(
                "/".join(f"{share:.3f}" for share in each.values()) for each in row))
    return {"cases": cases}


def growth(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    """The same queries on a tenth of the rows, and on all."""
    rows = len(data.objects) // 10
    tenth = replace(data, name=f"{data.name}_tenth", objects=data.objects[:rows],
                    filters={name: values[:rows] for name, values in data.filters.items()})
    sizes = []
    for each in (tenth, data):
        ours = omnihist_method(workload, each)
        prepare(server, workload, each, ours)
        server.warm(ours.table)
        sizes.append({"rows": len(each.objects)} | timings(
            server, workload, each, [with_recall(ours, GROWTH_RECALL)], seconds)[0])
    return {"sizes": sizes}
