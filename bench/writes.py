"""The benchmarks of sustained writing: stalls, queries meanwhile, timeouts, and many writers."""

import re
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from itertools import cycle, product
from typing import Any, Callable, Iterator

import numpy as np
import psycopg

from . import wire
from .common import MIB, SOURCE, Failed, progress
from .datasets import Dataset
from .server import Server, Session, Table

Result = dict[str, Any]

BATCH = 100
QUERIES = 200

# At full size, when the data set has a million rows.
UPDATED_ROWS = 150_000
RACED_ROWS = 30_000
TIMEOUT_ROWS = 300_000

WAL_BYTES_A_ROW = 2048  # more than the growing index writes
HNSW_UPDATE_SECONDS = 15
CLIENTS = (1, 2, 8)
SAMPLING_SECONDS = 0.02

OMNIHIST = "omnihist (object vector_cosine_ops, category, lot)"
HNSW = "hnsw (object vector_cosine_ops)"

# What an update changes. "lot" is a column of the index, so the same vector is inserted again.
CHANGES = {"embeddings": "object = source.object", "metadata": "lot = target.lot + 1"}


def share_of(data: Dataset, rows: int) -> int:
    return max(rows * len(data.objects) // 1_000_000 // BATCH, 10) * BATCH


def embeddings(rows: int) -> Dataset:
    """Unit vectors of 384 dimensions around 1,000 topics, with the slowly falling spectrum of a
    sentence model's."""
    random = np.random.default_rng(5)
    spread = np.arange(1, 385, dtype=np.float32) ** -0.35
    axes = np.linalg.qr(random.standard_normal((384, 384)))[0].astype(np.float32)
    topics = random.standard_normal((1000, 384), np.float32)
    points = topics[random.integers(len(topics), size=rows + QUERIES)]
    points = (points + random.standard_normal(points.shape, np.float32)) * spread @ axes
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return Dataset("embeddings", "vector", points[QUERIES:], points[:QUERIES],
                   {"category": random.integers(10, size=rows),
                    "lot": random.integers(100, size=rows)})


@contextmanager
def autovacuum(server: Server) -> Iterator[None]:
    server.start(autovacuum="on")
    try:
        yield
    finally:
        server.start()


def load_source(server: Server, data: Dataset) -> None:
    server.load(Table("source", data.type, inline=True), data)
    server.admin.execute("CREATE INDEX IF NOT EXISTS source_id ON source (id)")


def create_target(server: Server, data: Dataset, index: str) -> None:
    server.create_table(Table("target", data.type, inline=True), data)
    if index:
        server.admin.execute(f"CREATE INDEX target_index ON target USING {index}")
    server.admin.execute("CHECKPOINT")


def prepare_wal(server: Server, size: int) -> None:
    """Leaves so many bytes of WAL segments to be recycled, as a server that has been busy has.
    A statement that must create a segment stalls, with or without an index."""
    for _ in range(size // (16 * MIB) + 1):
        server.admin.execute("SELECT pg_logical_emit_message(false, 'bench', ''), pg_switch_wal()")
    server.admin.execute("CHECKPOINT")


def await_merges(server: Server) -> None:
    """Looks twice, since a worker that has been asked for takes a moment to appear."""
    idle = 0
    while idle < 2:
        time.sleep(SAMPLING_SECONDS)
        idle = 0 if server.admin.value(
            "SELECT true FROM pg_stat_activity WHERE backend_type = 'omnihist merge'") else idle + 1


def in_batches(session: Session, statement: str, rows: int, limit: float = np.inf) -> np.ndarray:
    """The seconds of each statement, whose parameter is the first id of its batch."""
    seconds: list[float] = []
    deadline = time.perf_counter() + limit
    for first in range(0, rows, BATCH):
        seconds.append(session.timed(statement.encode(), [wire.integer(first)], [23])[0])
        if time.perf_counter() > deadline:
            break
    return np.array(seconds)


def fill_target(server: Server, rows: int) -> Result:
    """The source is read beforehand, or the worst statement would be one that waits for a disk."""
    server.admin.execute("SELECT pg_prewarm('source'), pg_prewarm('source_id')")
    began = time.perf_counter()
    seconds = in_batches(server.admin, "INSERT INTO target SELECT * FROM source "
                         f"WHERE id BETWEEN $1 AND $1 + {BATCH - 1}", rows)
    await_merges(server)
    return {"rows": rows, "median_ms": 1000 * float(np.median(seconds)),
            "worst_ms": 1000 * float(seconds.max()), "seconds": time.perf_counter() - began}


def searcher(server: Server, session: Session, data: Dataset, operator: str) -> Callable[[], float]:
    """A function that runs the next query for ten neighbours, and returns its milliseconds."""
    statement = f"SELECT id FROM target ORDER BY object {operator} $1 LIMIT 10".encode()
    types = server.type_oids(data.type)
    values = cycle(wire.encode(data.type, data.queries[:QUERIES]))
    session.execute("SET enable_sort = off")

    def search() -> float:
        seconds, ids = session.timed(statement, [next(values)], types)
        if not ids:
            raise Failed("a search returned no row")
        return 1000 * seconds
    return search


def quiet_ms(search: Callable[[], float]) -> float:
    """The first round warms the caches."""
    return float(np.mean([search() for _ in range(2 * QUERIES)][QUERIES:]))


def growth(server: Server, data: Dataset, seconds: float) -> Result:
    """Fills an index that was made empty, and compares it with none, and with a new build."""
    load_source(server, data)
    with autovacuum(server), closing(server.connect()) as reader:
        prepare_wal(server, WAL_BYTES_A_ROW * len(data.objects))
        create_target(server, data, "")
        unindexed = fill_target(server, len(data.objects))
        create_target(server, data, "omnihist (object float4_l2_ops, category, lot)")
        result = fill_target(server, len(data.objects)) | {"unindexed": unindexed}
        search = searcher(server, reader, data, "<->")
        for state, command in (("grown", "ANALYZE target"), ("vacuumed", "VACUUM target"),
                               ("fresh", "REINDEX INDEX target_index")):
            server.admin.execute(command)
            await_merges(server)
            result[state] = {"query_ms": quiet_ms(search), "bytes": server.size("target_index")}
    progress(f"    {result}")
    return result


def build_target(server: Server, data: Dataset) -> None:
    create_target(server, data, "")
    server.admin.execute("INSERT INTO target TABLE source")
    server.admin.execute(f"CREATE INDEX target_index ON target USING {OMNIHIST}")


def update_target(server: Server, data: Dataset, rows: int, change: str = "embeddings",
                  limit: float = np.inf) -> Result:
    """One client updates each row while a second one searches. A new embedding is another row's."""
    server.admin.execute("CREATE INDEX ON target (id)")
    server.admin.execute("VACUUM ANALYZE target")
    statement = (f"UPDATE target SET {CHANGES[change]} FROM source WHERE target.id BETWEEN $1 "
                 f"AND $1 + {BATCH - 1} AND source.id = {rows - 1} - target.id")
    with closing(server.connect()) as reader, ThreadPoolExecutor(1) as pool, \
            closing(server.connect(["enable_hashjoin=off", "enable_mergejoin=off"])) as writer:
        search = searcher(server, reader, data, "<=>")
        quiet = quiet_ms(search)
        updating = pool.submit(in_batches, writer, statement, rows, limit)
        busy = [search()]
        while not updating.done():
            busy.append(search())
        return {"rows": rows, "updated": BATCH * len(updating.result()), "quiet_ms": quiet,
                "busy_ms": float(np.mean(busy))}


def vectors(server: Server, data: Dataset, seconds: float) -> Result:
    """Inserts and updates of embeddings in a "vector" column, beside HNSW."""
    raced = share_of(data, RACED_ROWS)
    data = embeddings(share_of(data, UPDATED_ROWS))
    load_source(server, data)
    result: Result = {"inserts": {}, "updates": {}}
    with autovacuum(server):
        for name, index in (("omnihist", OMNIHIST), ("hnsw", HNSW)):
            progress(f"inserting: {name}")
            create_target(server, data, index)
            result["inserts"][name] = fill_target(server, raced)
        progress("updating: hnsw")
        result["updates"]["hnsw"] = update_target(server, data, raced, limit=HNSW_UPDATE_SECONDS)

        progress("updating: omnihist")
        build_target(server, data)
        result["updates"]["omnihist"] = update_target(server, data, len(data.objects))
    progress(f"    {result}")
    return result


def updates(server: Server, data: Dataset, seconds: float) -> Result:
    """Searches of real embeddings, by passages and by questions, while every row is updated."""
    load_source(server, data)
    result: Result = {"updates": []}
    with autovacuum(server):
        for kind, change in product(("passages", "questions"), CHANGES):
            if kind not in data.kinds:
                progress(f"skipped {kind}: name their file with --questions")
                continue
            progress(f"updating {change}, searching by {kind}")
            build_target(server, data)
            measured = update_target(server, data.asking(kind, QUERIES), len(data.objects), change)
            result["updates"].append(measured | {"kind": kind, "change": change})
    progress(f"    {result}")
    return result


def timeouts(server: Server, data: Dataset, seconds: float) -> Result:
    """Small inserts under a timeout of 40 ms, with workers and without."""
    rows = share_of(data, TIMEOUT_ROWS)
    result: Result = {"statements": rows // BATCH}
    variants: dict[str, list[str]] = {"workers": [], "alone": ["omnihist.max_merge_workers=0"]}
    for name, settings in variants.items():
        create_target(server, data, "omnihist (object float4_l2_ops)")
        result[name] = 0
        with closing(server.connect([*settings, "synchronous_commit=off",
                                     "statement_timeout=40ms"])) as writer:
            for first in range(0, rows, BATCH):
                try:
                    writer.execute(
                        "INSERT INTO target SELECT n, (SELECT array_agg(random()) FROM "
                        "generate_series(1, 32) WHERE n > 0) "
                        "FROM generate_series(%s::int, %s::int) n", first, first + BATCH - 1)
                except psycopg.errors.QueryCanceled:
                    result[name] += 1
        await_merges(server)
    progress(f"    {result}")
    return result


def run_clients(server: Server, script: str, clients: int, seconds: float) -> Result:
    """Runs pgbench, and samples what its active connections wait for."""
    command = [str(SOURCE / "scripts/cluster"), "-d", str(server.directory), "exec", "pgbench",
               "--no-vacuum", "--protocol=prepared", "--random-seed=1", f"--client={clients}",
               f"--time={max(round(seconds), 1)}", f"--file={script}"]
    waits: Counter[str] = Counter()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(subprocess.run, command, capture_output=True, text=True)
        while wait([running], SAMPLING_SECONDS).not_done:
            waits.update(event for event, in server.admin.execute(
                "SELECT coalesce(wait_event, 'none') FROM pg_stat_activity "
                "WHERE application_name = 'pgbench' AND state = 'active'"))
    process = running.result()
    if process.returncode != 0 or not (rate := re.search(r"tps = ([\d.]+)", process.stdout)):
        raise Failed(process.stderr)
    return {"clients": clients, "rows_a_second": float(rate[1]),
            "waits": {event: count / waits.total() for event, count in waits.most_common()}}


def writers(server: Server, data: Dataset, seconds: float) -> Result:
    """One row a transaction, from several clients at once."""
    data = embeddings(share_of(data, RACED_ROWS))
    load_source(server, data)
    result: Result = {"omnihist": [], "hnsw": [], "none": []}
    with tempfile.NamedTemporaryFile("w", suffix=".sql") as script:
        print(f"\\set id random(0, {len(data.objects) - 1})\n"
              "INSERT INTO target SELECT * FROM source WHERE id = :id;", file=script, flush=True)
        for name, index in (("omnihist", OMNIHIST), ("hnsw", HNSW), ("none", "")):
            for clients in CLIENTS:
                create_target(server, data, index)
                result[name].append(run_clients(server, script.name, clients, 3 * seconds))
                progress(f"    {name}: {result[name][-1]}")
    return result


# The name of each benchmark, its data set and its function.
BENCHMARKS = [("writes-growth", "synthetic_1m", growth),
              ("writes-vectors", "synthetic_1m", vectors),
              ("writes-timeouts", "synthetic_1m", timeouts),
              ("writes-clients", "synthetic_1m", writers),
              ("writes-updates", "minilm", updates)]
