"""Indexes Fashion-MNIST, and answers a plain and a filtered query with and without the index."""

import argparse
import re
import statistics
import textwrap
from contextlib import closing
from dataclasses import replace

from . import datasets
from .common import Failed
from .datasets import Dataset
from .engines import SqlEngine, omnihist_method, prepare, scan_method
from .server import Server, running
from .workloads import FASHION, Workload

REPEATS = 3


def compare(server: Server, workload: Workload, data: Dataset) -> None:
    with closing(SqlEngine(server, workload, data, omnihist_method(workload, data))) as index, \
            closing(SqlEngine(server, workload, data, scan_method(workload, data))) as scan:
        index.check_plans()
        print(f"\n{index.statement.decode()};\n")
        print(textwrap.indent(re.sub(r"'\{.*\}'", "'{...}'", index.plan(0)), "    "), end="\n\n")
        answers = []
        for engine in (index, scan):
            runs = [engine.ask(0) for _ in range(REPEATS)]
            answers.append(runs[0][1])
            milliseconds = 1000 * statistics.median(seconds for seconds, _ in runs)
            print(f"    {engine.label:16}{milliseconds:9.2f} ms   ids", *answers[-1], flush=True)
        if answers[0] != answers[1]:
            raise Failed("the answers differ")
        print("    The answers are equal.")


def run(options: argparse.Namespace) -> int:
    data = datasets.load("fashion", options.scale)
    method = omnihist_method(FASHION, data)
    assert method.index
    with running() as server:
        prepare(server, FASHION, data, method)
        server.warm(method.table)
        print(f"\nCREATE INDEX ON {method.table.name} USING {method.index.definition};")
        print("\n$1 is an image that is not in the table, and $2 is a class of clothing.")
        compare(server, FASHION, data)
        compare(server, replace(FASHION, column="category"), data)
    return 0
