"""Runs generated queries with and without omnihist indexes, on the server that PGHOST names.

The output is TAP. Each difference is made as simple as it can be and printed, and a script that
shows it in an empty database is written to results/generator.
"""

import argparse
import os
import sys
from collections import Counter
from pathlib import Path
from random import Random

from grammar import RULES, Case
from twins import Crash, Twins, Verdict, as_written, drop_databases

RESULTS = Path(__file__).resolve().parents[2] / "results/generator"
QUERIES_PER_LOAD = 25000
QUERIES_PER_VACUUM = 2500

# A plan in YAML is one value, which Python reads faster than many lines.
EXPLAIN_OPTIONS = ["VERBOSE, FORMAT YAML"] * 8 + ["VERBOSE", "VERBOSE, ANALYZE, BUFFERS"]

# What the indexes must have for the queries to reach the code that large tables use.
STATES = {
    "a tail and dead rows": "SELECT tail_rows > 0 AND dead_rows > 0 AND runs > 0"
                            " FROM omnihist_info('plain_omni')",
    "sketches": "SELECT sketches::text::boolean FROM omnihist_info('sketched_omni')",
    "slices": "SELECT coordinate_bits::text = '4' FROM omnihist_info('sliced_omni')",
    "stages": "SELECT coordinate_bits::text = '4' AND coordinates > 128"
              " FROM omnihist_info('staged_omni')",
    "cells": "SET omnihist.recall = 0.5; SELECT FROM celled ORDER BY v <=> topics(0, 48) LIMIT 9;"
             " RESET omnihist.recall; SELECT NOT exact FROM omnihist_last_scan()",
}


class Run:
    def __init__(self, arguments):
        self.arguments = arguments
        self.counts = Counter()
        self.differences = Counter()
        self.shown = set()
        self.answered_lines = set()
        self.checks = {}

    def simplify(self, twins, case, options, verdict):
        tried = set()
        while places := sorted(set(case.choices) - tried, key=len):
            tried.add(places[0])
            simpler = case.without(places[0])
            other = twins.judge(simpler, options)
            if other.difference == verdict.difference:
                case, verdict = simpler, other
        return case, verdict

    def report(self, twins, case, number, difference, detail):
        RESULTS.mkdir(parents=True, exist_ok=True)
        path = RESULTS / f"{self.arguments.seed}-{number}.sql"
        path.write_text(twins.script(case))
        lines = [f"Seed {self.arguments.seed}, query {number}: {difference}", *detail.splitlines(),
                 *(f"    {statement};" for statement in as_written(case)), f"See {path}", ""]
        print("\n".join(f"# {line}" for line in lines), flush=True)

    def try_query(self, twins, number):
        random = Random(f"{self.arguments.seed} {number}")
        table, = random.choices(twins.tables, [table.weight for table in twins.tables])
        case, options = Case(table, random), random.choice(EXPLAIN_OPTIONS)
        try:
            verdict = twins.judge(case, options)
            self.counts.update(queries=1, answered=verdict.answered,
                               indexed=bool(twins.index_names.search(verdict.plans)),
                               batched="omnihist batch" in verdict.plans)
            if verdict.answered:
                self.answered_lines |= case.lines
            if not verdict.difference:
                return
            self.differences[verdict.difference] += 1
            if self.differences[verdict.difference] > self.arguments.examples:
                return
            case, verdict = self.simplify(twins, case, options, verdict)
        except Crash as crash:
            verdict = Verdict("the connection was lost", str(crash))
            self.differences[verdict.difference] += 1
            twins.recover()
        if (kind := (verdict.difference, frozenset(case.lines))) not in self.shown:
            self.shown.add(kind)
            self.report(twins, case, number, verdict.difference, verdict.detail)

    def try_load(self, numbers):
        """Runs some queries on rows of their own."""
        twins = Twins(self.arguments.seed * 1000 + numbers[0] // QUERIES_PER_LOAD)
        if twins.ask("SELECT collisdeterministic FROM pg_collation WHERE collname = 'caseless'"):
            print("# SKIP this server lacks ICU, so all collations are bytewise")
        if not twins.has_pgvector:
            print("# SKIP pgvector is not installed")
        for state, query in STATES.items():
            name = f"an index has {state}"
            self.checks[name] = self.checks.get(name, True) and twins.ask(query)
        for number in numbers:
            self.try_query(twins, number)
            if (number + 1) % QUERIES_PER_VACUUM == 0:
                twins.indexed.connection.execute("VACUUM")
                twins.plain.connection.execute("VACUUM")
        twins.close()

    def conclude(self):
        queries = self.counts["queries"]
        for difference, count in self.differences.most_common():
            print(f"# {count} times: {difference}")
        self.checks[f"{queries} queries show no difference"] = not self.differences
        for name, least, words in [("answered", 0.85, "have an answer and not an error"),
                                   ("indexed", 0.5, "use an omnihist index"),
                                   ("batched", 0.005, "join in batches")]:
            count = self.counts[name]
            self.checks[f"{count} of them {words}"] = count >= least * queries
        lines = {form.line for rule in RULES.values() for form in rule.forms}
        unused = sorted(lines - self.answered_lines)
        self.checks[f"nearly every form was in a query with an answer; not lines {unused}"] = (
            len(unused) <= 0.02 * len(lines))
        for number, (name, passed) in enumerate(self.checks.items(), 1):
            print(f"{'ok' if passed else 'not ok'} {number} - {name}")
        print(f"1..{len(self.checks)}")
        return all(self.checks.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=10000)
    parser.add_argument("--seed", type=int, default=int(os.environ.get("OMNIHIST_SEED", 1)))
    parser.add_argument("--examples", type=int, default=3,
                        help="how many differences of each kind to simplify and print")
    parser.add_argument("--keep", action="store_true", help="leave the databases on the server")
    arguments = parser.parse_args()
    run = Run(arguments)
    for first in range(0, arguments.queries, QUERIES_PER_LOAD):
        run.try_load(range(first, min(first + QUERIES_PER_LOAD, arguments.queries)))
    if not arguments.keep:
        drop_databases()
    return 0 if run.conclude() else 1


if __name__ == "__main__":
    sys.exit(main())
