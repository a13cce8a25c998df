"""Runs the chosen benchmarks against the peers, publishing each result as it comes."""

import argparse
import os
import platform
import re
import shlex
from dataclasses import asdict
from fnmatch import fnmatch
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, Callable, Iterable, NamedTuple

import psycopg

from . import datasets, filters, growth, writes, writes_report
from .common import Failed, Skipped, progress
from .datasets import Dataset
from .engines import omnihist_method, peer_method, prepare
from .measure import measure
from .report import Report
from .server import MEMORY_MIB, Server, running
from .workloads import BUILD_WORKLOADS, HNSW, QUERY_WORKLOADS, SCALE_WORKLOADS, Workload


class Benchmark(NamedTuple):
    name: str
    dataset: str
    run: Callable[..., dict[str, Any]]


def queries(server: Server, workload: Workload, data: Dataset, seconds: float) -> dict[str, Any]:
    timings, floor = measure(server, workload, data, seconds)
    index = omnihist_method(workload, data).index
    assert index
    return {"timings": [asdict(timing) for timing in timings], "floor_ms": floor,
            "rows": len(data.objects), "build": asdict(server.builds[index.name])}


def builds(server: Server, workload: Workload, data: Dataset, seconds: float) -> dict[str, Any]:
    result = {}
    for key, method in (("hnsw", peer_method(HNSW, workload, data, server.has_pgvector)),
                        ("omnihist", omnihist_method(workload, data))):
        assert method.index
        prepare(server, workload, data, method)
        result[key] = asdict(server.builds[method.index.name])
    return result


def all_benchmarks() -> list[Benchmark]:
    found = []
    for workload in QUERY_WORKLOADS:
        name = workload.dataset
        if workload in BUILD_WORKLOADS:
            found.append(Benchmark(f"{name}-build", name, partial(builds, workload=workload)))
        found.append(Benchmark(workload.name, name, partial(queries, workload=workload)))
    found.append(Benchmark("fashion-inserts", "fashion", growth.inserts))
    found += [Benchmark("selectivities", "clusters_200k", filters.selectivities),
              Benchmark("tenants-200k", "clusters_200k", filters.tenants),
              Benchmark("tenants-2m", "clusters_2m", filters.tenants)]
    found += [Benchmark(name, writes.DATASET, each) for name, each in writes.BENCHMARKS.items()]
    return found + [Benchmark(each.name, each.dataset, partial(growth.large_build, workload=each))
                    for each in SCALE_WORKLOADS]


def choose(names: Iterable[str], patterns: list[str]) -> list[str]:
    names = list(names)
    for pattern in patterns:
        if not any(fnmatch(name, pattern) for name in names):
            raise SystemExit(f'no workload matches "{pattern}"; there are: {" ".join(names)}')
    return [name for name in names if any(fnmatch(name, pattern) for pattern in patterns)]


def describe_machine(server: Server) -> str:
    processor = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", processor, re.M)
    features = [name for name in ("avx2", "avx512_vnni", "asimd") if f" {name}" in processor]
    version = server.admin.value("SHOW server_version").split()[0]
    pgvector = server.admin.value("SELECT extversion FROM pg_extension WHERE extname = 'vector'")
    return (f"{model[1] if model else platform.machine()} ({', '.join(features)}), "
            f"{os.cpu_count()} CPUs, {MEMORY_MIB / 1024:.0f} GiB, PostgreSQL {version}"
            + (f", pgvector {pgvector}" if pgvector else ""))


def describe_command(options: argparse.Namespace) -> str:
    arguments = [shlex.quote(pattern) for pattern in options.workloads]
    arguments += ["--csv FOLDER"] * bool(options.csv)
    arguments += [f"--scale {options.scale:g}"] * (options.scale != 1)
    arguments += [f"--seconds {options.seconds:g}"]
    return f'make bench BENCH="{" ".join(arguments)}"'


def run(options: argparse.Namespace) -> int:
    benchmarks = all_benchmarks()
    chosen = choose((each.name for each in benchmarks), options.workloads or ["*"])
    failed = []
    with running() as server:
        report = Report(options.scale == 1, describe_machine(server), describe_command(options))
        for name, group in groupby((each for each in benchmarks if each.name in chosen),
                                   lambda each: each.dataset):
            try:
                data = datasets.load(name, options.scale, options.csv)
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
            for table, in server.admin.execute("SELECT relname FROM pg_stat_user_tables"):
                server.drop_table(table)
    report.plot()
    print("\n\n".join(report.sections().values()))
    print(writes_report.publish(report, options.scale == 1))
    progress(f"the tables are in {report.page}")
    if failed:
        progress(f"FAILED: {' '.join(failed)}")
    return 1 if failed else 0
