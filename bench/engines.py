"""The ways of answering a workload's queries: omnihist and its peers."""

import time
from dataclasses import dataclass, replace
from typing import Optional, Protocol

import numpy as np

from . import wire
from .common import Failed, Skipped
from .datasets import Dataset
from .oracle import unit_vectors
from .server import Index, Server, Table
from .workloads import Peer, Workload

OPERATORS = {"l2": "<->", "l1": "<+>", "cosine": "<=>", "ip": "<#>", "edit": "<~>"}

# The seconds that a query took, and the ids that it returned.
Answer = tuple[float, tuple[int, ...]]


@dataclass(frozen=True)
class Method:
    """A query in SQL. If it names an index, the plan must use it."""

    label: str
    table: Table
    distance: str
    index: Optional[Index] = None
    settings: tuple[str, ...] = ()


def omnihist_method(workload: Workload, data: Dataset) -> Method:
    operator_class = f"{'float4' if data.type == 'real[]' else data.type}_{workload.metric}_ops"
    index = Index(f"{data.name}_{workload.metric}_omnihist",
                  f"omnihist (object {operator_class}, category, lot)")
    return Method("omnihist", Table(data.name, data.type),
                  f"object {OPERATORS[workload.metric]} $1", index, workload.settings)


def scan_method(workload: Workload, data: Dataset) -> Method:
    return replace(omnihist_method(workload, data), label="sequential scan", index=None,
                   settings=("enable_indexscan=off", "enable_bitmapscan=off"))


def peer_method(peer: Peer, workload: Workload, data: Dataset, has_pgvector: bool) -> Method:
    """Peers other than omnihist itself have tables of their own, with inline objects."""
    vector = "halfvec" if data.type == "halfvec" else "vector"
    type_name = {"cube": "cube", "gist": data.type, "trigram": data.type}.get(peer.method, vector)
    table = Table(f"{data.name}_peer_{type_name}", type_name, inline=True)
    distance = f"object {OPERATORS[workload.metric]} $1"

    def indexed(label: str, name: str, definition: str, *settings: str) -> Method:
        return Method(label, table, distance, Index(f"{data.name}_{name}", definition),
                      ("enable_sort=off", *settings))

    if peer.method == "hnsw":
        return indexed(
            f"HNSW, {'iterative' if peer.iterative else f'ef_search {peer.breadth}'}",
            f"{workload.metric}_hnsw", f"hnsw (object {vector}_{workload.metric}_ops)",
            f"hnsw.ef_search={peer.breadth}",
            *["hnsw.iterative_scan=strict_order"] * peer.iterative)
    if peer.method == "ivfflat":
        # A table of its own keeps the planner from HNSW. The lists are as pgvector advises.
        table = replace(table, name=f"{data.name}_peer_ivfflat")
        return indexed(f"IVFFlat, probes {peer.breadth}", f"{workload.metric}_ivfflat",
                       f"ivfflat (object {vector}_{workload.metric}_ops) "
                       f"WITH (lists = {len(data.objects) // 1000})",
                       f"ivfflat.probes={peer.breadth}")
    if peer.method == "gist":
        return indexed("GiST", "gist", "gist (object, category)")
    if peer.method == "cube":
        return indexed("GiST cube", "cube", "gist (object)")
    if peer.method == "trigram":
        return replace(indexed("pg_trgm GiST", "trigram", "gist (object gist_trgm_ops)"),
                       distance="object <-> $1")
    if data.type == "text":
        return Method("levenshtein scan", Table(f"{data.name}_peer_text", "text", inline=True),
                      "levenshtein(object, $1)")
    if not has_pgvector:
        return scan_method(workload, data)
    # Adding zero hides the order from HNSW, and leaves the B-tree on the filter column usable.
    return Method("pgvector exact", table, f"({distance}) + 0")


class SqlEngine:
    def __init__(self, server: Server, workload: Workload, data: Dataset, method: Method) -> None:
        self.server = server
        self.method = method
        self.label = method.label
        self.reconnect = workload.reconnect
        self.cold = workload.cold
        self.settings = method.settings
        self.session = server.connect(self.settings)
        self.types = server.type_oids(method.table.type)
        self.parameters = [[query] for query in wire.encode(method.table.type, data.queries)]
        where = ""
        if workload.column:
            where = f" WHERE {workload.column} {'=' if data.own is None else '<>'} $2"
            self.types += server.type_oids("integer")
            for parameters, value in zip(self.parameters, data.filter_values(workload.column)):
                parameters.append(wire.integer(value))
        self.statement = (f"SELECT id FROM {method.table.name}{where} "
                          f"ORDER BY {method.distance} LIMIT {workload.k}").encode()

    def ask(self, query: int) -> Answer:
        if self.cold:
            self.server.chill(self.method.table)
        if self.reconnect or self.cold:
            self.session.close()
            self.session = self.server.connect(self.settings)
        seconds, ids = self.session.timed(self.statement, self.parameters[query], self.types)
        return seconds, tuple(int.from_bytes(value, "big") for value in ids)

    def plan(self, query: int) -> str:
        _, lines = self.session.timed(b"EXPLAIN (COSTS OFF) " + self.statement,
                                      self.parameters[query], self.types)
        return b"\n".join(lines).decode()

    def check_plans(self, most: Optional[int] = None) -> None:
        if index := self.method.index:
            for query in range(len(self.parameters))[:most]:
                if index.name not in (plan := self.plan(query)):
                    raise Failed(f"query {query} does not use {index.name}:\n{plan[:400]}")

    def close(self) -> None:
        self.session.close()


class FaissEngine:
    label = "FAISS flat"

    def __init__(self, workload: Workload, data: Dataset) -> None:
        try:
            import faiss
        except ImportError:
            raise Skipped("FAISS is not installed") from None
        cosine = workload.metric == "cosine"
        self.k = workload.k
        self.queries = unit_vectors(data.queries) if cosine else data.queries
        self.index = (faiss.IndexFlatIP if cosine else faiss.IndexFlatL2)(data.objects.shape[1])
        self.index.add(unit_vectors(data.objects) if cosine else np.ascontiguousarray(data.objects))

    def ask(self, query: int) -> Answer:
        began = time.perf_counter()
        _, ids = self.index.search(self.queries[query:query + 1], self.k)
        return time.perf_counter() - began, tuple(ids[0].tolist())

    def close(self) -> None:
        self.index.reset()


class Engine(Protocol):
    label: str

    def ask(self, query: int) -> Answer: ...

    def close(self) -> None: ...


def prepare(server: Server, workload: Workload, data: Dataset, method: Method) -> None:
    """Makes the table and indexes of a method, unless they exist."""
    table = method.table
    server.load(table, data)
    if method.index:
        server.build(table, method.index)
    elif workload.column and table.inline:
        server.build(table, Index(f"{table.name}_{workload.column}", f"btree ({workload.column})"))
