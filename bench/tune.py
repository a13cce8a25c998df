"""Measures omnihist alone, on a cluster that keeps its tables from one run to the next."""

import argparse
import signal
import subprocess
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Iterator, Optional

from . import datasets
from .common import MIB, Skipped, choose, progress
from .datasets import Dataset
from .engines import SqlEngine, omnihist_method
from .measure import Trial, measure
from .server import Server, running
from .workloads import QUERY_WORKLOADS, SCALE_WORKLOADS, Workload


@contextmanager
def profiled(pid: int, output: Optional[str]) -> Iterator[None]:
    if output is None:
        yield
        return
    with subprocess.Popen(["perf", "record", "-q", "-g", "-p", str(pid), "-o", output]) as perf:
        try:
            yield
        finally:
            perf.send_signal(signal.SIGINT)


def scan_averages(engine: SqlEngine) -> str:
    totals: dict[str, float] = {}
    for query in range(len(engine.parameters)):
        engine.ask(query)
        for name, value in engine.session.value(
                "SELECT to_json(scan) FROM omnihist_last_scan() AS scan").items():
            if isinstance(value, (int, float)):
                totals[name] = totals.get(name, 0) + value
    return ", ".join(f"{name} {total / len(engine.parameters):.1f}"
                     for name, total in totals.items())


def tune(server: Server, workload: Workload, data: Dataset, options: argparse.Namespace) -> None:
    workload = replace(workload, peers=(), settings=workload.settings + tuple(options.set))
    method = omnihist_method(workload, data)
    assert method.index
    index = method.index
    if options.index_options:
        index = replace(index, definition=f"{index.definition} WITH ({options.index_options})")
    with closing(server.connect(options.set)) as builder, profiled(builder.pid, options.perf_build):
        server.build(method.table, index, builder)
    (timing,), floor = measure(server, workload, data, options.seconds)
    build = server.builds.get(index.name)
    print(f"{workload.name}: mean {timing.mean_ms:.3f} ms, p99 {timing.p99_ms:.3f} ms, floor "
          f"{floor:.3f} ms, {server.size(index.name) / MIB:.1f} MiB"
          + (f", built in {build.seconds:.2f} s" if build else ""))
    with closing(SqlEngine(server, replace(workload, reconnect=False, cold=False), data,
                           method)) as engine:
        print(f"    {scan_averages(engine)}", flush=True)
        if options.loop or options.perf:
            progress(f"looping queries in backend {engine.session.pid}")
            with profiled(engine.session.pid, options.perf):
                Trial([engine], len(data.queries)).run(options.loop or options.seconds)


def run(options: argparse.Namespace) -> int:
    workloads = {workload.name: workload for workload in QUERY_WORKLOADS + SCALE_WORKLOADS}
    chosen = choose(workloads, options.workloads)
    load = lru_cache(maxsize=1)(datasets.load)
    with running(options.directory) as server:
        if options.rebuild or options.index_options or options.perf_build:
            server.admin.execute("DROP EXTENSION omnihist CASCADE")
            server.create_extensions()
        for workload in map(workloads.__getitem__, chosen):
            try:
                data = load(workload.dataset, options.scale, options.csv)
            except Skipped as reason:
                progress(f"skipped {workload.name}: {reason}")
                continue
            server.load(omnihist_method(workload, data).table, data)
            if not options.load_only:
                tune(server, workload, data, options)
    return 0
