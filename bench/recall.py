"""omnihist.recall: its time beside that of HNSW and IVFFlat."""

from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from typing import Any, Iterable

from .common import progress
from .datasets import Dataset
from .engines import Method, SqlEngine, omnihist_method, prepare
from .measure import Trial, available_peers, take_turns
from .oracle import Oracle
from .server import Server
from .workloads import Peer, Workload

Result = dict[str, Any]

CURVE = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 1)
PEERS = (*(Peer("hnsw", ef) for ef in (10, 40, 100, 400)),
         *(Peer("ivfflat", probes) for probes in (1, 4, 16, 64)))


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
            engine.check_plans(1)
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
