"""Runs SQLsmith's queries on the generator's tables, on the server that PGHOST names.

SQLsmith knows nothing of distances, so it is also given views that search the indexes. An internal
error is ours if it was raised in one of our source files, or if the query does not raise it
without the indexes. A lost connection, as after a failed assertion, always fails the run.
"""

import argparse
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from twins import Crash, Twins, drop_databases, error_kind

SOURCES = {path.name for path in (Path(__file__).resolve().parents[2] / "src").rglob("*.[ch]")}


def search_views(table):
    centre = table.centres[0]
    distance = f"v {table.operator} {centre.literal}::{table.type}"
    rows = f"SELECT *, {distance} AS d FROM {table.name}"
    return [
        f"CREATE VIEW {table.name}_nearest AS {rows} ORDER BY d LIMIT 10",
        f"CREATE VIEW {table.name}_ordered AS {rows} ORDER BY d",
        f"CREATE VIEW {table.name}_near AS {rows} WHERE {distance} < {centre.distances[0]}",
        f"""CREATE VIEW {table.name}_joined AS SELECT o.id AS asker, s.* FROM {table.name}_asks o,
            LATERAL (SELECT * FROM {table.name} ORDER BY v {table.operator} o.v LIMIT 2) s"""]


def smith_queries(database, count, seed):
    command = ["sqlsmith", f"--target=dbname={database}", "--dry-run", "--exclude-catalog",
               f"--max-queries={count}", f"--seed={seed}"]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return [query for query in text.split(";\n") if query.strip()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=10000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    twins = Twins(arguments.seed)
    for database in (twins.indexed, twins.plain):
        for table in twins.tables:
            for statement in search_views(table):
                database.connection.execute(statement)
        database.connection.execute("GRANT ALL ON ALL TABLES IN SCHEMA public TO gen_reader")

    counts, faults = Counter(), Counter()
    # The queries call any function, so a role without a superuser's rights runs them.
    settings = ["SET LOCAL ROLE gen_reader", "SET LOCAL statement_timeout = '300ms'",
                "SET LOCAL app.tenant = 1", "SET LOCAL app.reader = 2"]
    for number, query in enumerate(smith_queries(twins.indexed.name, arguments.queries,
                                                 arguments.seed)):
        statements = [*settings, f"SET LOCAL enable_seqscan = {number % 2}",
                      f"SET LOCAL omnihist.batch_joins = {'always' if number % 3 else 'auto'}",
                      f"EXPLAIN (VERBOSE) {query}", f"EXPLAIN (ANALYZE, TIMING OFF) {query}"]
        try:
            got = twins.indexed.run(statements)
        except Crash:
            log = Path(os.environ["OMNIHIST_CLUSTER"], "server/log").read_text(errors="replace")
            print(*(line for line in log.splitlines() if "TRAP" in line or "terminated" in line),
                  f"Seed {arguments.seed}: the connection was lost in", *statements, sep="\n")
            return 1
        plan = b" ".join(row[0] for rows in got.results[:1] for row in rows).decode()
        counts.update(queries=1, answered=not got.sqlstate,
                      indexed=bool(twins.index_names.search(plan)))
        if got.sqlstate.startswith("XX") and (
                got.source in SOURCES or twins.plain.run(statements).sqlstate != got.sqlstate):
            faults[error_kind(got)] += 1
            if faults[error_kind(got)] == 1:
                print(f"Seed {arguments.seed}: {got.message} ({got.source}) in\n{query};\n")
    twins.close()
    drop_databases()
    for kind, count in faults.most_common():
        print(f"{count} times: {kind}")
    print(f"{counts['queries']} queries, {counts['answered']} answered, {counts['indexed']} with an"
          f" omnihist index in their plan, {faults.total()} internal errors of ours")
    return 0 if counts["indexed"] > 0 and not faults else 1


if __name__ == "__main__":
    sys.exit(main())
