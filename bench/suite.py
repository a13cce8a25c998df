"""Runs the chosen benchmarks against the peers, publishing each result as it comes."""

import argparse
import os
import platform
import re
from dataclasses import asdict
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, Callable, NamedTuple

import psycopg

from . import (datasets, filters, growth, joins, large, promises, recall, workloads, writes,
               writes_report)
from .application import permissions, rankings, schema, workload as application
from .common import Failed, Skipped, choose, progress
from .datasets import Dataset
from .engines import omnihist_method, peer_method, prepare
from .measure import measure
from .report import Report
from .server import MEMORY_MIB, Server, running
from .workloads import HNSW, Workload


class Benchmark(NamedTuple):
    name: str
    dataset: str
    run: Callable[..., dict[str, Any]]


def queries(server: Server, workload: Workload, data: Dataset, seconds: float) -> dict[str, Any]:
    timings, floor = measure(server, workload, data, seconds)
    index = omnihist_method(workload, data).index
    assert index
    return {"timings": [asdict(timing) for timing in timings], "floor_ms": floor,
            "rows": len(data.objects), "dimensions": data.objects.shape[1:],
            "build": asdict(server.builds[index.name])}


def builds(server: Server, workload: Workload, data: Dataset, seconds: float) -> dict[str, Any]:
    result = {}
    for key, method in (("hnsw", peer_method(HNSW, workload, data, server.has_pgvector)),
                        ("omnihist", omnihist_method(workload, data))):
        assert method.index
        prepare(server, workload, data, method)
        result[key] = asdict(server.builds[method.index.name])
    return result


def all_benchmarks(load: Callable[[str], Dataset] = datasets.load) -> list[Benchmark]:
    found = []
    for workload in workloads.QUERY_WORKLOADS:
        kinds: list[tuple[bool, str, Callable[..., dict[str, Any]]]] = [
            (workload in workloads.BUILD_WORKLOADS, f"{workload.dataset}-build", builds),
            (True, workload.name, queries),
            (workload in workloads.RECALL_WORKLOADS, f"{workload.name}-recall", recall.curves)]
        found += [Benchmark(name, workload.dataset, partial(function, workload=workload))
                  for wanted, name, function in kinds if wanted]
    found += [Benchmark(f"{each.name}-{suffix}", each.dataset, partial(function, workload=each))
              for suffix, function, chosen in (
                  ("join", joins.measure, workloads.JOIN_WORKLOADS),
                  ("promise", promises.measure, workloads.PROMISE_WORKLOADS),
                  ("vectorchord", large.in_memory, workloads.IN_MEMORY_WORKLOADS),
                  ("disk", large.from_disk, workloads.FROM_DISK_WORKLOADS))
              for each in chosen]
    found += [Benchmark(f"{each.name}-growth", each.dataset,
                        partial(large.growth, workload=each, tenth=tenth, load=load))
              for tenth, each in workloads.GROWTH_WORKLOADS]
    found += [Benchmark(f"{each.name}-builds", each.dataset, partial(large.builds, workload=each))
              for each in workloads.FROM_DISK_WORKLOADS]
    found.append(Benchmark("fashion-inserts", "fashion", growth.inserts))
    found += [Benchmark("application", application.DATASET, application.measure),
              Benchmark("permissions", application.DATASET, permissions.shares),
              Benchmark("rankings", application.DATASET, rankings.measure),
              Benchmark("selectivities", "clusters_200k", filters.selectivities),
              Benchmark("tenants-200k", "clusters_200k", filters.tenants),
              Benchmark("permissions-200k", "clusters_200k", permissions.small_user),
              Benchmark("tenants-2m", "clusters_2m", filters.tenants),
              Benchmark("permissions-2m", "clusters_2m", permissions.small_user)]
    found += [Benchmark(*each) for each in writes.BENCHMARKS]
    found += [Benchmark(each.name, each.dataset, partial(growth.large_build, workload=each))
              for each in workloads.SCALE_WORKLOADS]
    # The benchmarks of a data set are made adjacent, so that it is loaded and indexed once.
    order = [each.dataset for each in found]
    return sorted(found, key=lambda each: order.index(each.dataset))


def describe_machine(server: Server) -> str:
    processor = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", processor, re.M)
    features = [name for name in ("avx2", "avx512_vnni", "asimd") if f" {name}" in processor]
    version = server.admin.value("SHOW server_version").split()[0]
    pgvector = server.admin.value("SELECT extversion FROM pg_extension WHERE extname = 'vector'")
    return (f"{model[1] if model else platform.machine()} ({', '.join(features)}), "
            f"{os.cpu_count()} CPUs, {MEMORY_MIB / 1024:.0f} GiB, PostgreSQL {version}"
            + (f", pgvector {pgvector}" if pgvector else ""))


def drop_tables(server: Server) -> None:
    schema.drop(server)
    for table, in server.admin.execute("SELECT relname FROM pg_stat_user_tables"):
        server.drop_table(table)


def run(options: argparse.Namespace) -> int:
    load = partial(datasets.load, scale=options.scale, csv_folder=options.csv,
                   questions=options.questions)
    benchmarks = all_benchmarks(load)
    chosen = choose((each.name for each in benchmarks), options.workloads or ["*"])
    failed = []
    with running(options.cluster) as server:
        report = Report(options.scale == 1, describe_machine(server))
        for name, group in groupby((each for each in benchmarks if each.name in chosen),
                                   lambda each: each.dataset):
            try:
                data = load(name)
            except Skipped as reason:
                progress(f"skipped {name}: {reason}")
                continue
            for benchmark in group:
                progress(f"== {benchmark.name} ({chosen.index(benchmark.name) + 1}/{len(chosen)})")
                try:
                    report.save(benchmark.name,
                                benchmark.run(server, data=data, seconds=options.seconds))
                except Skipped as reason:
                    progress(f"skipped {benchmark.name}: {reason}")
                except (Failed, psycopg.Error) as error:
                    progress(f"FAILED {benchmark.name}: {error}")
                    failed.append(benchmark.name)
                    report.discard(benchmark.name)
                    server.start()
            if options.cluster is None:
                drop_tables(server)
    report.plot()
    print("\n\n".join(report.sections().values()))
    print(writes_report.publish(report, options.scale == 1))
    progress(f"the tables are in {report.page}")
    if failed:
        progress(f"FAILED: {' '.join(failed)}")
    return 1 if failed else 0
