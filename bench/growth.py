"""The benchmarks of writing: inserts one row at a time, and builds of millions of rows."""

import math
import re
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from . import wire
from .common import Skipped, progress
from .datasets import Dataset
from .engines import Method, omnihist_method, peer_method
from .measure import measure
from .server import Index, Server
from .workloads import FASHION, HNSW, Workload

# A table without an index takes rows for this many times the seconds of a query engine.
HEAP_PATIENCE = 3
SAMPLING_SECONDS = 0.05


def insert_rows(server: Server, data: Dataset, method: Method, limit: float) -> dict[str, Any]:
    """Inserts into an empty table until the rows or the seconds run out, then vacuums it."""
    table = method.table
    server.create_table(table, data)
    if method.index:
        server.build(table, method.index)
    progress(f"inserting: {method.label}")
    statement = f"INSERT INTO {table.name} VALUES ($1, $2, $3, $4)".encode()
    types = server.type_oids("integer", table.type, "integer", "integer")
    wal_start = server.admin.value("SELECT pg_current_wal_insert_lsn()::text")
    rows, total, worst = 0, 0.0, 0.0
    for number, value, category, lot in wire.rows_of(data, table.type):
        seconds, _ = server.admin.timed(
            statement, [wire.integer(number), value, wire.integer(category), wire.integer(lot)],
            types)
        rows, total, worst = rows + 1, total + seconds, max(worst, seconds)
        if total > limit:
            break
    began = time.perf_counter()
    server.admin.execute(f"VACUUM {table.name}")
    total += time.perf_counter() - began
    wal = server.admin.value("SELECT pg_current_wal_insert_lsn() - %s::pg_lsn", wal_start)
    progress(f"    {rows:,} rows, {1000 * total / rows:.3f} ms a row, worst {1000 * worst:.1f} ms")
    return {"label": method.label, "rows": rows, "mean_ms": 1000 * total / rows,
            "worst_ms": 1000 * worst, "wal_bytes": float(wal) / rows}


def inserts(server: Server, data: Dataset, seconds: float) -> dict[str, Any]:
    data = replace(data, name=f"{data.name}_grown")
    ours = replace(omnihist_method(FASHION, data), label="omnihist, real[]")
    hnsw = replace(peer_method(HNSW, FASHION, data, server.has_pgvector), label="HNSW, vector")
    result = {"omnihist": insert_rows(server, data, ours, math.inf)}
    server.admin.execute(f"ANALYZE {ours.table.name}")
    timings, _ = measure(server, replace(FASHION, peers={}), data, seconds, ours)
    result["array"] = insert_rows(server, data, replace(ours, label="no index, real[]", index=None),
                                  HEAP_PATIENCE * seconds)
    try:
        result["hnsw"] = insert_rows(server, data, hnsw, math.inf)
        server.admin.execute("CREATE EXTENSION IF NOT EXISTS omnihist_vector")
        result["omnihist_vector"] = insert_rows(server, data, replace(
            hnsw, label="omnihist, vector",
            index=Index(f"{data.name}_vector_omnihist",
                        "omnihist (object vector_l2_ops, category, lot)")), math.inf)
        result["vector"] = insert_rows(
            server, data, replace(hnsw, label="no index, vector", index=None),
            HEAP_PATIENCE * seconds)
    except Skipped as reason:
        progress(f"skipped HNSW: {reason}")
    return {"engines": result, "query": asdict(timings[0])}


def private_bytes(pid: int) -> int:
    try:
        found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    except OSError:
        return 0
    return 1024 * int(found[1]) if found else 0


def large_build(server: Server, workload: Workload, data: Dataset,
                seconds: float) -> dict[str, Any]:
    """Builds in a new backend, sampling its memory and that of its workers."""
    ours = omnihist_method(workload, data)
    assert ours.index
    server.load(ours.table, data)
    peak = 0
    with closing(server.connect(["maintenance_work_mem=256MB"])) as builder, \
            closing(server.connect()) as watcher, ThreadPoolExecutor(1) as pool:
        building = pool.submit(server.build, ours.table, ours.index, builder)
        while wait([building], SAMPLING_SECONDS).not_done:
            pids = watcher.execute("SELECT pid FROM pg_stat_get_activity(NULL) "
                                   "WHERE %s IN (pid, leader_pid)", builder.pid)
            peak = max(peak, sum(private_bytes(pid) for pid, in pids))
        building.result()
    timings, _ = measure(server, workload, data, seconds)
    return {"rows": len(data.objects), "build": asdict(server.builds[ours.index.name]),
            "peak_bytes": peak, "query": asdict(timings[0])}
