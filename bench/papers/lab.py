"""Builds the access methods over one table, measures searches, and checks them against a scan."""

import struct
import time
from abc import ABC, abstractmethod
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterator, Optional, Sequence

import numpy as np

from .. import wire
from ..common import Failed
from ..datasets import Dataset
from ..oracle import EXACT_TOLERANCE, distances_to
from ..server import Server, Table
from .data import L2, LINF, Metric

WARM_UP_SECONDS = 0.25
SETTINGS = ("plan_cache_mode=force_generic_plan", "synchronous_commit=off",
            "client_min_messages=warning")

Ids = list[int]


@dataclass(frozen=True)
class Search:
    """For the k nearest rows, or for those within a radius; perhaps only of one category."""

    k: Optional[int] = None
    radius: Optional[float] = None
    category: Optional[int] = None


@dataclass
class Cost:
    """Of the mean query. Pages are buffer accesses, in the table and its indexes."""

    ms: float
    pages: float
    distances: float
    counters: dict[str, float] = field(default_factory=dict)


def pooled(costs: Sequence[Cost]) -> Cost:
    """The median of the times, since a busy moment of the machine spoils their mean."""
    return Cost(float(np.median([cost.ms for cost in costs])),
                float(np.mean([cost.pages for cost in costs])),
                float(np.mean([cost.distances for cost in costs])))


class Method(ABC):
    def __init__(self, lab: "Lab") -> None:
        self.lab = lab

    def statement(self, search: Search) -> str:
        distance = f"object {self.lab.metric.operator} $1"
        rows = "SELECT id FROM items WHERE " + (
            "true" if search.category is None else f"category = {search.category}")
        if search.k is None:
            return f"{rows} AND {distance} <= {search.radius!r}::float8"
        return f"{rows} ORDER BY {distance} LIMIT {search.k}"

    @abstractmethod
    def account(self, search: Search, column: Ids) -> tuple[Ids, dict[str, float]]:
        """The answer in the statement's result, and counts that include "distances"."""


class Scan(Method):
    def account(self, search: Search, column: Ids) -> tuple[Ids, dict[str, float]]:
        categories = self.lab.data.filters["category"]
        return column, {"distances": len(categories) if search.category is None
                        else np.count_nonzero(categories == search.category)}


class Omnihist(Method):
    def account(self, search: Search, column: Ids) -> tuple[Ids, dict[str, float]]:
        counts = self.lab.row("omnihist_last_scan()")
        del counts["index"]
        return column, counts | {"distances": counts["pivot_distances"]
                                 + counts["distances_computed"] + counts["rows_rechecked"]}


class Family(Method):
    """A member of omni_family.sql: "forest" or "rtree"."""

    def __init__(self, lab: "Lab", member: str) -> None:
        super().__init__(lab)
        self.member = member

    def statement(self, search: Search) -> str:
        call = f"nearest($1, {search.k}" if search.k else f"range($1, {search.radius!r}"
        wanted = "NULL" if search.category is None else search.category
        return f"SELECT unnest(computed || ids) FROM omni.{self.member}_{call}, {wanted})"

    def account(self, search: Search, column: Ids) -> tuple[Ids, dict[str, float]]:
        return column[1:], {"distances": column[0]}


class Lab:
    """Holds one data set at a time in the table "items", with at most one omnihist index."""

    data: Dataset

    def __init__(self, server: Server) -> None:
        self.server = server
        self.session = server.connect(SETTINGS)
        self.metric = L2
        self.relations = "{}"
        self.queries: list[bytes] = []
        self.scans: dict[Search, tuple[Cost, list[Ids]]] = {}
        server.admin.execute("SET synchronous_commit = off")
        for script in ("configurations.sql", "omni_family.sql"):
            self.session.execute(Path(__file__).with_name(script).read_text())

    def row(self, source: str) -> dict[str, Any]:
        return dict(self.session.value(f"SELECT to_jsonb(source) FROM {source} source"))

    def load(self, data: Dataset, metric: Metric) -> None:
        """Objects stay out of TOAST, as the papers keep them in one file."""
        table = Table("items", data.type, inline=data.type == "real[]")
        with self.server.admin.connection.transaction():
            self.server.create_table(table, data)
            self.server.admin.copy("COPY items FROM STDIN (FORMAT binary, FREEZE)",
                                   wire.copy_stream(data, data.type))
        self.session.execute("ANALYZE items (category)")
        self.data, self.metric = data, metric
        self.queries = wire.encode(data.type, data.queries)
        self.scans = {}
        self.list_relations()

    @contextmanager
    def index(self, options: str = "", filtered: bool = False) -> Iterator[Method]:
        columns = f"object {self.metric.opclass}" + ", category" * filtered
        self.session.execute(f"CREATE INDEX items_idx ON items USING omnihist ({columns})"
                             + (f" WITH ({options})" if options else ""))
        self.list_relations()
        try:
            yield Omnihist(self)
        finally:
            self.session.execute("DROP INDEX items_idx")
            for name, in self.session.execute(
                    "SELECT name FROM pg_settings WHERE name ^@ 'omnihist.'").fetchall():
                self.session.execute(f"RESET {name}")

    @contextmanager
    def configuration(self, name: str, pivots: int, buckets: int = 1, filtered: bool = False,
                      **changes: object) -> Iterator[Method]:
        """One of configurations.sql, perhaps with some index options changed."""
        listed = self.session.value("SELECT configure(%s, %s, %s)", name, pivots, buckets)
        options = dict(option.split(" = ") for option in map(str.strip, listed.split(",")))
        with self.index(", ".join(f"{option} = {value}" for option, value
                                  in (options | changes).items()), filtered) as method:
            yield method

    @contextmanager
    def family(self, pivots: int) -> Iterator[tuple[Method, Method]]:
        """The OmniB-Forest and the OmniR-Tree, on the pivots of Omni-Sequential."""
        with self.configuration("Omni-histogram", pivots):
            self.session.execute("CALL omni.build('items_idx', %s)", self.metric.operator)
            self.session.execute("VACUUM ANALYZE omni.objects (id, place), omni.forest")
            self.list_relations()
            yield Family(self, "forest"), Family(self, "rtree")

    def scan(self, search: Search) -> Cost:
        if search not in self.scans:
            self.scans[search] = self.run(Scan(self), search)
        return self.scans[search][0]

    def measure(self, method: Method, search: Search, seconds: float = 0) -> Cost:
        """Goes through the queries once, or as often as fits the seconds."""
        self.scan(search)
        deadline = time.perf_counter() + seconds
        costs: list[Cost] = []
        while not costs or time.perf_counter() < deadline:
            cost, answers = self.run(method, search)
            costs.append(cost)
            for query, ids in enumerate(answers):
                self.check(search, query, ids)
        return Cost(pooled(costs).ms, cost.pages, cost.distances, cost.counters)

    def warm_up(self, method: Method, search: Search) -> None:
        """A backend checks a page when it first reads it, and compiles a function once."""
        deadline = time.perf_counter() + WARM_UP_SECONDS
        with self.prepared(method, search):
            for query in self.queries:
                if time.perf_counter() < deadline:
                    self.ask(query)

    @contextmanager
    def prepared(self, method: Method, search: Search) -> Iterator[None]:
        """In a transaction, during which the backend keeps its counts of pages to itself."""
        scans = isinstance(method, Scan)
        with self.session.connection.transaction():
            self.session.execute(
                f"SET LOCAL enable_seqscan = {scans}; SET LOCAL enable_indexscan = {not scans}; "
                f"SET LOCAL enable_bitmapscan = {isinstance(method, Family)}; "
                f"SET LOCAL enable_sort = {scans}; "
                f"PREPARE search ({self.data.type}) AS {method.statement(search)}")
            self.ask(self.queries[0])
            yield
            self.session.execute("DEALLOCATE search")

    def ask(self, query: bytes) -> tuple[float, Ids]:
        began = time.perf_counter()
        result = self.session.connection.pgconn.exec_prepared(b"search", [query], [1], 1)
        seconds = time.perf_counter() - began
        if result.error_message:
            raise Failed(result.error_message.decode())
        return seconds, [struct.unpack("!i", result.get_value(row, 0) or b"")[0]
                         for row in range(result.ntuples)]

    def activity(self) -> np.ndarray:
        """The pages read so far in our tables and indexes, and the scans of the omnihist index."""
        return np.array(self.session.execute("""
            SELECT sum(pg_stat_get_xact_blocks_fetched(relation))::float8,
                   coalesce(pg_stat_get_xact_numscans(to_regclass('items_idx')), 0)
            FROM unnest(%s::oid[]) relation""", self.relations).fetchone())

    def list_relations(self) -> None:
        self.relations = self.session.value("""
            SELECT array_agg(oid)::text FROM pg_class
            WHERE relnamespace IN ('public'::regnamespace, 'omni'::regnamespace)""")

    def run(self, method: Method, search: Search) -> tuple[Cost, list[Ids]]:
        seconds, answers, counts = 0.0, [], []
        with self.prepared(method, search):
            before = self.activity()
            for query in self.queries:
                elapsed, column = self.ask(query)
                ids, counted = method.account(search, column)
                seconds += elapsed
                answers.append(ids)
                counts.append(counted)
            pages, index_scans = (self.activity() - before) / len(self.queries)
        if (index_scans > 0) != isinstance(method, Omnihist):
            raise Failed(f"the plan is not the one to be measured: {method.statement(search)}")
        means = {name: float(np.mean([each[name] for each in counts])) for name in counts[0]}
        return Cost(1000 * seconds / len(self.queries), pages, means["distances"], means), answers

    def distances(self, query: int, ids: Ids) -> np.ndarray:
        objects = self.data.objects[ids]
        if self.metric == LINF:
            return np.abs(objects.astype(np.float64) - self.data.queries[query]).max(axis=1)
        return distances_to(self.metric.name.lower(), objects, self.data.queries[query])

    def is_tied(self, search: Search, query: int, ids: Ids, expected: Ids) -> bool:
        categories = self.data.filters["category"][ids]
        return (len(set(ids)) == len(ids) == len(expected)
                and (search.category is None or bool((categories == search.category).all()))
                and np.allclose(self.distances(query, ids), self.distances(query, expected),
                                rtol=EXACT_TOLERANCE, atol=1e-14))

    def check(self, search: Search, query: int, ids: Ids) -> None:
        """An answer may differ from the scan's only in its choice among ties."""
        expected = self.scans[search][1][query]
        if not (sorted(ids) == sorted(expected) if search.k is None
                else ids == expected or self.is_tied(search, query, ids, expected)):
            raise Failed(f"{self.data.name}, {search}, query {query}: got rows {ids[:50]}, "
                         f"but the scan finds {expected[:50]}")
