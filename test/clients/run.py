"""Lets each client create and fill its tables, and asks its searches before and after omnihist's
index is added. The answers must be equal, and the server's log must show plans that use the index.
Nothing steers the planner. "make test-clients" provides the server."""

import importlib
import os
import re
import sys
import traceback
from pathlib import Path
from typing import Iterator

import numpy as np

from bench import embeddings
from harness import Answer, Client, Passage, Search, Vector, execute

CLIENTS = ("langchain_pgvector", "langchain_store", "llamaindex", "haystack", "django",
           "sqlalchemy", "drizzle", "langchain_js", "mastra", "spring_ai", "langchain4j")
ROWS = 5000
QUERIES = 12  # enough for a driver to prepare a statement, and the server to try a generic plan
LOG = Path(os.environ["OMNIHIST_CLUSTER"]) / "server/log"

os.environ.update(HAYSTACK_TELEMETRY_ENABLED="False", LANGSMITH_TRACING="false",
                  LANGCHAIN_TRACING_V2="false", HF_HUB_DISABLE_TELEMETRY="1", DO_NOT_TRACK="1")


def load() -> tuple[list[Passage], list[Vector]]:
    vectors, queries, topics = embeddings.load("minilm", ROWS)
    texts = embeddings.texts()[0]
    distinct = np.sort(np.unique(vectors, axis=0, return_index=True)[1]).tolist()  # so, no ties
    return ([Passage(n, texts[n][1], vectors[n].tolist(), str(topics[n]), 2000 + n % 25,
                     [f"a{n % 7}", f"b{n % 11}"]) for n in distinct], queries[:QUERIES].tolist())


def fault(search: Search, query: Vector, wanted: Answer) -> str:
    start = LOG.stat().st_size
    got = search.run(query)
    with LOG.open("rb") as log:
        log.seek(start)
        plan = re.sub(r"\[[-\d.,e ]{200,}\]", "[...]", log.read().decode())
    scan = re.search(r"Index Scan (?:using|on) by_omnihist.*((?:\n\s+[A-Z][\w ]+: .*)*)", plan)
    if got != wanted:
        return f"got {got}, but a scan gives {wanted}"
    if scan is None:
        return f"the index is not used:\n{plan}"
    if search.inside and not re.search(f"Index Cond: .*{re.escape(search.inside)}", scan[1]):
        return f"the index condition lacks {search.inside}:\n{plan}"
    return ""


def test(name: str, passages: list[Passage], queries: list[Vector]) -> Iterator[tuple[str, str]]:
    """Each search, and what is wrong with it."""
    execute("postgres", f"CREATE DATABASE {name}")
    execute(name, "CREATE EXTENSION omnihist_vector CASCADE")
    execute(name, f"ALTER DATABASE {name} SET auto_explain.log_min_duration = 0")
    client: Client = importlib.import_module(f"with_{name}").create(name, passages)
    execute(name, "ANALYZE")
    scanned = {title: [search.run(query) for query in queries]
               for title, search in client.searches.items()}
    client.add_index()
    execute(name, "ANALYZE")
    for title, search in client.searches.items():
        faults = (fault(search, query, wanted) for query, wanted in zip(queries, scanned[title]))
        yield title, next(filter(None, faults), "") if any(scanned[title]) else "no row was found"


def main() -> int:
    chosen = [name for name in CLIENTS if any(word in name for word in sys.argv[1:] or [""])]
    passages, queries = load()
    passed = failed = 0
    for name in chosen:
        try:
            for title, wrong in test(name, passages, queries):
                print(f"{'FAIL' if wrong else 'ok  '}  {name}: {title}  {wrong}".rstrip(),
                      flush=True)
                passed, failed = passed + (not wrong), failed + bool(wrong)
        except Exception:
            print(f"FAIL  {name}\n{traceback.format_exc()}")
            failed += 1
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main())
