"""Times the 10 nearest BM25 vectors by the index and by a sequential scan, and compares them."""

import argparse
import sys
import time
from contextlib import closing
from typing import Optional

from ..common import MIB, Failed, progress
from ..manual import figure, markdown_table, page_for, times, write_region
from ..server import Index, Server, Session, Table, running
from ..suite import describe_machine
from . import corpus

TABLE = Table("documents", "sparsevec")
K = 10

# Class, operator, and whether only a random tenth of the rows is searched.
SEARCHES = {"inner product": ("ip", "<#>", False), "the same, a random 10%": ("ip", "<#>", True),
            "cosine": ("cosine", "<=>", False)}


def load(server: Server, data: corpus.Corpus) -> None:
    server.drop_table(TABLE.name)
    server.admin.execute(f"CREATE TABLE {TABLE.name} (id integer, object sparsevec, lot integer)")
    server.admin.copy(f"COPY {TABLE.name} FROM STDIN",
                      (f"{number}\t{vector}\t{number % 10}\n".encode()
                       for number, vector in enumerate(data.documents)))
    server.admin.execute(f"VACUUM ANALYZE {TABLE.name}")


def timed(session: Session, statement: str) -> tuple[float, list[float]]:
    began = time.perf_counter()
    distances = [distance for _, distance in session.execute(statement)]
    return time.perf_counter() - began, distances


def compare(server: Server, statements: list[str], seconds: float) -> tuple[float, float]:
    """Mean milliseconds of the index and of the scan, which take turns on the same queries."""
    with closing(server.connect()) as indexed, closing(server.connect(
            ["enable_indexscan=off", "enable_bitmapscan=off"])) as scanning:
        if "Order By" not in str(indexed.execute("EXPLAIN " + statements[0]).fetchall()):
            raise Failed("the plan does not use the index")
        for session in (indexed, scanning):
            session.touch(TABLE)
            timed(session, statements[0])
        ours, scan, count = 0.0, 0.0, 0
        for statement in statements:
            our_time, got = timed(indexed, statement)
            scan_time, wanted = timed(scanning, statement)
            if got != wanted:
                raise Failed(f"distances {got}, but the scan gives {wanted}: {statement}")
            ours, scan, count = ours + our_time, scan + scan_time, count + 1
            if scan > seconds:
                break
    return 1000 * ours / count, 1000 * scan / count


def measure(server: Server, data: corpus.Corpus, seconds: float,
            options: Optional[str]) -> list[list[str]]:
    load(server, data)
    rows: list[list[str]] = []
    for title, (name, operator, filtered) in SEARCHES.items():
        index = Index(f"documents_{name}", f"omnihist (object sparsevec_{name}_ops, lot)"
                      + (f" WITH ({options})" if options else ""))
        server.build(TABLE, index)
        server.warm(TABLE)
        ours, scan = compare(server, [
            f"SELECT id, object {operator} '{query}' FROM {TABLE.name} "
            f"{f'WHERE lot = {number % 10}' * filtered} ORDER BY 2 LIMIT {K}"
            for number, query in enumerate(data.queries)], seconds)
        rows.append([f"{data.title}: {len(data.documents):,} of {data.mean_terms:.0f} terms"
                     if not rows else "", title, figure(ours), figure(scan),
                     times(scan / ours), figure(server.builds[index.name].bytes / MIB)])
        progress("    " + " ".join(rows[-1][1:]))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bench.sparse", description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="share of the rows to use")
    parser.add_argument("--seconds", type=float, default=4, help="of scans for each search")
    parser.add_argument("--with", dest="options", help="index options to try")
    arguments = parser.parse_args()

    with running() as server:
        if not server.has_pgvector:
            return progress("skipped sparsevec: pgvector is not installed")
        server.admin.execute("CREATE EXTENSION IF NOT EXISTS omnihist_vector")
        rows = [row for data in corpus.load(arguments.scale)
                for row in measure(server, data, arguments.seconds, arguments.options)]
        table = markdown_table(["Documents", "Search", "omnihist, ms", "Scan, ms",
                                "omnihist's speed", "Index, MiB"], rows)
        table += f"\n\nMeasured on {describe_machine(server)}."
    print(table)
    write_region(page_for("docs/benchmarks.md", arguments.scale == 1 and not arguments.options),
                 "sparse", table)


if __name__ == "__main__":
    try:
        main()
    except Failed as failure:
        sys.exit(f"FAILED: {failure}")
