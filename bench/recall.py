"""omnihist.recall: its time beside that of HNSW, IVFFlat and VectorChord."""

from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from typing import Any, Iterable

from .common import Skipped, progress
from .datasets import Dataset
from .engines import Method, SqlEngine, omnihist_method, peer_method, prepare
from .measure import Trial, available_peers, take_turns
from .oracle import Oracle
from .server import Server
from .workloads import Peer, Workload

Result = dict[str, Any]

CURVE = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 1)
PEERS = (*(Peer("hnsw", ef) for ef in (10, 40, 100, 400)),
         *(Peer("ivfflat", probes) for probes in (1, 4, 16, 64)))

COMPARED_RECALLS = (0.9, 0.95)
TIMED_KINDS = ("passages", "questions")
TIMED_QUERIES = 200
PROBES = [round(4 * 1.5 ** step) for step in range(17)]
EPSILONS = (1.9, 1.0)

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


def sweep(server: Server, workload: Workload, data: Dataset,
          methods: Iterable[Method]) -> list[Method]:
    """Of some methods with growing recall, those that lie around the recalls that are compared."""
    chosen: list[Method] = []
    for method in methods:
        recall = timings(server, workload, data, [method], 0)[0]["recall"]
        chosen = [*chosen, method] if recall >= min(COMPARED_RECALLS) else [method]
        if recall >= max(COMPARED_RECALLS):
            break
    return chosen


def beside_vectorchord(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    if not server.admin.value("SELECT true FROM pg_available_extensions WHERE name = 'vchord'"):
        raise Skipped("VectorChord is not installed")
    server.start(shared_preload_libraries="vchord")
    server.admin.execute("CREATE EXTENSION IF NOT EXISTS vchord")
    ours = omnihist_method(workload, data)
    ladders = [[with_recall(ours, recall) for recall in CURVE],
               *([peer_method(Peer("vectorchord", probes, epsilon=epsilon), workload, data, True)
                  for probes in PROBES] for epsilon in EPSILONS)]
    for method in (ladders[0][0], ladders[1][0]):
        prepare(server, workload, data, method)
        server.admin.execute(f"ANALYZE {method.table.name}")
        server.warm(method.table)
    kinds = {}
    for kind in (kind for kind in TIMED_KINDS if kind in data.kinds):
        progress(f"  {kind}")
        asked = data.asking(kind, TIMED_QUERIES)
        methods = [method for ladder in ladders
                   for method in sweep(server, workload, asked, ladder)]
        kinds[kind] = {"timings": timings(server, workload, asked, methods, seconds / 2)}
    server.admin.execute("DROP EXTENSION vchord CASCADE")
    server.start()
    return {"kinds": kinds}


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
