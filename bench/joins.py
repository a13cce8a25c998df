"""A kNN join in batches, beside one search for each row and FAISS's batched search."""

import ctypes
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np

from .common import Failed, Skipped, progress
from .datasets import Dataset
from .engines import OPERATORS, FaissEngine, omnihist_method, prepare
from .manual import figure, markdown_table, times
from .oracle import Oracle
from .server import Server, Table
from .workloads import AVX2, Workload

Result = dict[str, Any]

OUTER_ROWS = 2000
TURNS = 2

VARIANTS = {"omnihist, in batches": (), "omnihist, one by one": ("omnihist.batch_joins=off",)}


def outer_rows(data: Dataset) -> Dataset:
    """The held-out queries, and then rows of the table itself, as in a search for duplicates."""
    count = min(OUTER_ROWS, len(data.objects))
    objects = np.concatenate([data.queries, data.objects[:count - len(data.queries)]])
    return replace(data, objects=objects,
                   filters={name: np.resize(data.filter_values(name), count)
                            for name in data.filters})


def check(oracle: Oracle, pairs: list[bytes], queries: int) -> None:
    """Each pair is the id of an outer row, and then that of a neighbour."""
    ids = np.frombuffer(b"".join(pairs), ">i4").reshape(-1, 2)
    for query in range(queries):
        if not oracle.is_exact(query, found := ids[ids[:, 0] == query, 1].tolist()):
            raise Failed(f"wrong neighbours of outer row {query}: {found}")


def blas_core(workload: Workload) -> Optional[str]:
    """OpenBLAS's name for the routines that have the instructions of our kernel. Left to itself, it
    takes older ones on a processor that it does not know."""
    if AVX2 in workload.settings:
        return "Haswell"
    flags = Path("/proc/cpuinfo").read_text().split()
    return "SkylakeX" if "avx512_vnni" in flags else "Haswell" if "avx2" in flags else None


def time_faiss(workload: Workload, data: Dataset, core: Optional[str]) -> float:
    faiss = FaissEngine(workload, data)
    get_core = ctypes.CDLL("libblas.so.3").openblas_get_corename
    get_core.restype = ctypes.c_char_p
    if core and get_core().decode() != core:
        raise Failed(f"OpenBLAS uses its routines for {get_core().decode()}, not for {core}")
    began = time.perf_counter()
    faiss.index.search(faiss.queries, workload.k)
    return time.perf_counter() - began


def faiss_timer(stack: ExitStack, workload: Workload, data: Dataset) -> Callable[[], float]:
    """FAISS gets a process of its own, since OpenBLAS chooses its routines when it is loaded."""
    core = blas_core(workload)
    process = stack.enter_context(ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"),
        partial(os.putenv, "OPENBLAS_CORETYPE", core) if core else None))
    return lambda: process.submit(time_faiss, workload, data, core).result()


def measure(server: Server, workload: Workload, data: Dataset, seconds: float) -> Result:
    if workload.outer:
        if workload.outer not in data.kinds:
            raise Skipped(f"no {workload.outer}; name a file of them with --questions")
        data = data.asking(workload.outer, min(OUTER_ROWS, len(data.objects)))
    ours = omnihist_method(workload, data)
    assert ours.index
    outer = outer_rows(data)
    prepare(server, workload, data, ours)
    server.load(Table("asking", data.type), outer)
    server.warm(ours.table)
    oracle = Oracle(data, workload.metric, workload.column, workload.k)
    where = f"WHERE b.{workload.column} = a.{workload.column}" if workload.column else ""
    statement = (f"SELECT a.id::bigint << 32 | near.id FROM asking a, LATERAL (SELECT id FROM "
                 f"{ours.table.name} b {where} ORDER BY b.object {OPERATORS[workload.metric]} "
                 f"a.object LIMIT {workload.k}) near")

    pruned = {}

    with ExitStack() as stack:
        def joiner(title: str, settings: tuple[str, ...]) -> Callable[[], float]:
            session = stack.enter_context(closing(server.connect(workload.settings + settings)))
            session.touch(ours.table)
            if "Order By" not in str(session.execute(f"EXPLAIN {statement}").fetchall()):
                raise Failed("the join does not use the index")

            def join() -> float:
                elapsed, pairs = session.timed(statement.encode(), [], [])
                check(oracle, pairs, len(data.queries))
                pruned[title] = session.value(
                    "SELECT rows_pruned_by_buckets::float8 / searches FROM omnihist_last_scan()")
                return elapsed
            return join

        engines = {title: joiner(title, settings) for title, settings in VARIANTS.items()}
        if find_spec("faiss") is None:
            progress("skipped: FAISS is not installed")
        elif not workload.column:
            engines["FAISS flat, in one batch"] = faiss_timer(
                stack, workload, replace(data, queries=outer.objects))
        turns = [[run() for run in engines.values()] for _ in range(TURNS)]
    result = dict(zip(engines, np.min(turns, axis=0).tolist()))
    progress(f"    {result}")
    return {"outer_rows": len(outer.objects), "seconds": result,
            "pruned": {title: rows / len(data.objects) for title, rows in pruned.items()}}


def table(results: dict[str, Result]) -> str:
    rows = []
    for title, result in results.items():
        batched = next(iter(result["seconds"].values()))
        rows += [["" if place else f"{title}, {result['outer_rows']:,} outer rows", label,
                  figure(seconds), times(seconds / batched) if place else "",
                  f"{result['pruned'][label]:.1%}" if label in result["pruned"] else ""]
                 for place, (label, seconds) in enumerate(result["seconds"].items())]
    return markdown_table(["Join", "Engine", "Time, s", "Over that of batches",
                           "Rows in pruned blocks"], rows)
