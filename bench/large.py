"""Millions of embeddings beside VectorChord: in memory, from disk, and the time to build them.

Both indexes are on one table. VectorChord's is on a cast of the column, so that each engine's query
can use only its own.
"""

import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Callable, Iterator, Sequence

from .common import MIB, Skipped, progress
from .datasets import Dataset
from .engines import Method, SqlEngine, omnihist_method
from .measure import Trial
from .oracle import Oracle
from .recall import CURVE, timings, with_recall
from .server import MEMORY_MIB, Index, Server, Table, has_vectorchord, uncache
from .workloads import Workload

Result = dict[str, Any]

COMPARED_RECALLS = (0.9, 0.95)
GROWTH_RECALL = 0.95
KINDS = ("passages", "questions")
QUERIES = 200

PROBES = [round(4 * 1.5 ** step) for step in range(20)]
EPSILONS = (1.9, 1.0)
ROWS_PER_LIST = 500

# Beyond so many lists VectorChord's manual advises its hierarchical k-means and a smaller sample,
# since the time of the plain one grows with the square of their number.
MOST_PLAIN_LISTS = 10_000

DISK_BUFFERS = "128MB"
DISK_TURNS = 2
DISK_SLOWNESS = 4  # an engine is timed for so many times as long as in memory
PAGE_BYTES = 8192

# Builds write no WAL, which for these tables would take more of the disk than the indexes.
SETTINGS = {"wal_level": "minimal", "max_wal_senders": "0", "min_wal_size": "80MB",
            "max_wal_size": "1GB"}
ONE_CORE = ("max_parallel_maintenance_workers=0",)
TWO_CORES = ("max_parallel_maintenance_workers=1",)


def vectorchord_ladder(workload: Workload, data: Dataset, epsilon: float) -> list[Method]:
    lists = len(data.objects) // ROWS_PER_LIST
    options = (f"residual_quantization = true\n[build.internal]\nlists = [{lists}]\n"
               "spherical_centroids = true\nbuild_threads = 1\n")
    if lists > MOST_PLAIN_LISTS:
        options += "kmeans_algorithm.hierarchical = {}\nsampling_factor = 64\n"
    column = f"(object::vector::vector({data.objects.shape[1]}))"
    index = Index(f"{data.name}_vchordrq",
                  f"vchordrq ({column} vector_{workload.metric}_ops) "
                  f"WITH (options = $${options}$$)")
    ours = omnihist_method(workload, data)
    return [Method(f"VectorChord, epsilon {epsilon}, probes {probes}", ours.table,
                   ours.distance.replace("object", column), index,
                   ("enable_sort=off", f"vchordrq.probes={probes}", f"vchordrq.epsilon={epsilon}"))
            for probes in PROBES if lists / 300 <= probes <= lists]


def omnihist_ladder(workload: Workload, data: Dataset) -> list[Method]:
    return [with_recall(omnihist_method(workload, data), recall) for recall in CURVE]


def build(server: Server, method: Method, settings: Sequence[str]) -> Result:
    assert method.index
    with closing(server.connect(settings)) as builder:
        server.build(method.table, method.index, builder)
    return asdict(server.builds[method.index.name])


@contextmanager
def indexed(server: Server, workload: Workload, data: Dataset,
            beside_vectorchord: bool = True) -> Iterator[list[list[Method]]]:
    """Loads the table and builds the indexes. Yields each engine's settings, by growing recall."""
    ladders = [omnihist_ladder(workload, data)]
    server.start(**SETTINGS)
    try:
        if beside_vectorchord:
            if not has_vectorchord():
                raise Skipped("VectorChord is not installed")
            server.admin.execute("CREATE EXTENSION IF NOT EXISTS vchord")
            ladders += [vectorchord_ladder(workload, data, epsilon) for epsilon in EPSILONS]
        server.load(ladders[0][0].table, data)
        for ladder in ladders:
            build(server, ladder[0], ONE_CORE)
        # VectorChord's build leaves the table without a count of its rows.
        server.admin.execute(f"ANALYZE {data.name} (id)")
        yield ladders
    finally:
        server.start()


def hold_in_memory(server: Server, tables: Sequence[Table], indexes: Sequence[str]) -> None:
    """The indexes go into shared buffers. The table rows that queries return get there as each
    query is asked once before it is timed."""
    needed = sum(map(server.size, indexes)) // MIB + 1024 * len(tables)
    if needed > MEMORY_MIB * 3 // 4:
        raise Skipped(f"the indexes need {needed:,} MiB of memory")
    server.start(**SETTINGS, shared_buffers=f"{needed}MB")
    for index in indexes:
        server.admin.execute("SELECT pg_prewarm(%s::regclass)", index)


def around(server: Server, workload: Workload, data: Dataset, ladder: list[Method],
           recalls: Sequence[float]) -> dict[Method, float]:
    """The settings just below and just above each recall, with the recalls that they reach."""
    reached: dict[int, float] = {}
    chosen = set()
    for recall in recalls:
        low, high = 0, len(ladder) - 1
        for step in reached:
            low, high = (max(low, step), high) if reached[step] < recall else (low, min(high, step))
        while True:
            step = (2 * low + high + 1) // 3 if high - low > 1 else high if low in reached else low
            if step in reached:
                break
            reached[step] = timings(server, workload, data, [ladder[step]], 0)[0]["recall"]
            low, high = (step, high) if reached[step] < recall else (low, step)
        chosen |= {low, high}
    return {ladder[step]: reached[step] for step in sorted(chosen)}


def settings_to_time(server: Server, workload: Workload, data: Dataset,
                     ladders: list[list[Method]]) -> dict[Method, float]:
    """A smaller epsilon takes at least as many probes, and gains nothing with many more."""
    ours, default, *smaller = ladders
    chosen = around(server, workload, data, ours, COMPARED_RECALLS)
    chosen |= around(server, workload, data, default, COMPARED_RECALLS)
    steps = [step for step, method in enumerate(default) if method in chosen]
    for ladder in smaller:
        chosen |= around(server, workload, data, ladder[steps[0]:steps[-1] + 2], COMPARED_RECALLS)
    return chosen


def kinds_of(data: Dataset) -> Iterator[tuple[str, Dataset]]:
    for kind in KINDS:
        if kind in data.kinds:
            progress(f"  {kind}")
            yield kind, data.asking(kind, QUERIES)


def check_exact(server: Server, workload: Workload, data: Dataset, method: Method) -> None:
    with closing(SqlEngine(server, workload, data, method)) as engine:
        trial = Trial([engine], len(data.queries))
        trial.answers.update((query, engine.ask(query)[1]) for query in range(len(data.queries)))
    trial.check_exact(Oracle(data, workload.metric, workload.column, workload.k))


def index_names(ladders: list[list[Method]]) -> list[str]:
    return sorted({ladder[0].index.name for ladder in ladders if ladder[0].index})


def in_memory(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    kinds = {}
    with indexed(server, workload, data) as ladders:
        exact = ladders[0][-1]
        avx2 = replace(exact, label="exact with AVX2",
                       settings=(*exact.settings, "omnihist.kernel=avx2"))
        hold_in_memory(server, [exact.table], index_names(ladders))
        for kind, asked in kinds_of(data):
            check_exact(server, workload, asked, exact)
            methods = [*settings_to_time(server, workload, asked, ladders)]
            methods += [exact] * (exact not in methods)
            if server.admin.value("SELECT kernel FROM omnihist_info(%s::regclass)",
                                  exact.index and exact.index.name) == "avx512":
                methods.append(avx2)
            kinds[kind] = {"timings": timings(server, workload, asked, methods, seconds)}
    return {"kinds": kinds}


def bytes_read(pid: int) -> int:
    """What a process has had the disk read, with the kernel's own read-ahead."""
    counters = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return int(counters["read_bytes"])


def cold_timings(server: Server, workload: Workload, data: Dataset, methods: dict[Method, float],
                 seconds: float) -> list[Result]:
    """No query finds a page in the kernel's cache. The first query of a turn is not timed: it
    brings the pages that all queries of its engine share back into shared buffers."""
    files = server.files(next(iter(methods)).table)
    totals: list[Result] = [
        {"label": method.label, "recall": recall, "mean_ms": 0, "pages": 0, "queries": 0}
        for method, recall in methods.items()]
    uncache(files, flush=True)
    with ExitStack() as stack:
        engines = [stack.enter_context(closing(SqlEngine(server, workload, data, method)))
                   for method in methods]
        for _ in range(DISK_TURNS):
            for engine, total in zip(engines, totals):
                engine.ask(len(data.queries) - 1)
                deadline = time.perf_counter() + seconds * DISK_SLOWNESS / DISK_TURNS
                while time.perf_counter() < deadline:
                    uncache(files)
                    before = bytes_read(engine.session.pid)
                    total["mean_ms"] += 1000 * engine.ask(total["queries"] % len(data.queries))[0]
                    total["pages"] += (bytes_read(engine.session.pid) - before) / PAGE_BYTES
                    total["queries"] += 1
    for total in totals:
        total["mean_ms"] /= total["queries"]
        total["pages"] /= total["queries"]
        progress(f"    {total['label']:24} {total['mean_ms']:7.1f} ms, "
                 f"{total['pages']:,.0f} pages, recall {total['recall']:.3f}")
    return totals


def from_disk(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    kinds = {}
    with indexed(server, workload, data) as ladders:
        chosen = {kind: settings_to_time(server, workload, asked, ladders)
                  for kind, asked in kinds_of(data)}
        server.start(**SETTINGS, shared_buffers=DISK_BUFFERS)
        for kind, asked in kinds_of(data):
            kinds[kind] = {"timings": cold_timings(server, workload, asked, chosen[kind], seconds)}
    return {"kinds": kinds}


def builds(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    """Our index is built anew both times, one build right after the other."""
    ours = omnihist_method(workload, data)
    assert ours.index
    result = {}
    server.start(**SETTINGS)
    server.load(ours.table, data)
    for key, settings in (("omnihist", ONE_CORE), ("two cores", TWO_CORES)):
        server.admin.execute(f"DROP INDEX IF EXISTS {ours.index.name}")
        result[key] = build(server, ours, settings)
    with indexed(server, workload, data) as ladders:
        return result | {"VectorChord": build(server, ladders[1][0], ONE_CORE)}


def growth(server: Server, workload: Workload, data: Dataset, seconds: float,
           tenth: Workload, load: Callable[[str], Dataset]) -> Result:
    """The same queries on a tenth of the rows and on all, in memory."""
    sets = [(tenth, load(tenth.dataset)), (workload, data)]
    ladders = []
    for each, rows in sets:
        with indexed(server, each, rows, beside_vectorchord=False) as (ladder,):
            ladders.append(ladder)
    hold_in_memory(server, [ladder[0].table for ladder in ladders], index_names(ladders))
    sizes = []
    for (each, rows), ladder in zip(sets, ladders):
        kinds = {}
        for kind, asked in kinds_of(rows):
            methods = [*around(server, each, asked, ladder, [GROWTH_RECALL]), ladder[-1]]
            kinds[kind] = {"timings": timings(server, each, asked, methods, seconds)}
        sizes.append({"rows": len(rows.objects), "kinds": kinds,
                      "bytes": server.size(index_names([ladder])[0])})
    server.start()
    return {"sizes": sizes}
