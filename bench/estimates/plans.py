"""Times the plan that the planner chooses against forced ones, and times planning itself."""

from contextlib import closing
from dataclasses import dataclass
from typing import Sequence

import numpy as np

from ..common import Failed
from ..server import Server, Session
from .common import LOTS, explain, nodes, supposing

SELECTIVITIES = (1, 0.1, 0.01, 0.001, 0.0001)
TIMED_CENTRES = 8
RUNS = 6
SLOW_MS = 10
PLANNINGS = 300
CONNECTIONS = 9

NO_SEQUENTIAL = "SET LOCAL enable_seqscan = off"
NO_BITMAP = "SET LOCAL enable_bitmapscan = off"
NO_PLAIN = "SET LOCAL enable_indexscan = off"
FORCED = {
    "omnihist": ("DROP INDEX btree", NO_SEQUENTIAL, NO_BITMAP, "SET LOCAL enable_sort = off"),
    "omnihist bitmap": ("DROP INDEX btree", NO_SEQUENTIAL, NO_PLAIN),
    "btree": ("DROP INDEX omnihist", NO_SEQUENTIAL, NO_BITMAP),
    "btree bitmap": ("DROP INDEX omnihist", NO_SEQUENTIAL, NO_PLAIN),
    "sequential": (NO_PLAIN, NO_BITMAP),
}


@dataclass
class Choice:
    chosen: str
    ms: dict[str, float]  # of each plan, the chosen one among them

    @property
    def ratio(self) -> float:
        return self.ms[self.chosen] / min(self.ms.values())


def plan_name(session: Session, query: str) -> str:
    scans = [node for node in nodes(explain(session, query)["Plan"]) if "Index Name" in node]
    if not scans:
        return "sequential"
    return (" and ".join(sorted(node["Index Name"] for node in scans))
            + " bitmap" * (scans[0]["Node Type"] == "Bitmap Index Scan"))


def mean_ms(session: Session, queries: Sequence[str]) -> float:
    """Each planned query's best run, as the client sees it. A slow plan takes as long for any
    centre."""
    times: list[float] = []
    for query in queries:
        session.execute(f"PREPARE timed AS {query}")
        runs: list[float] = []
        while len(runs) < 2 or (len(runs) < RUNS and min(runs) < SLOW_MS):
            runs.append(1000 * session.timed(b"EXECUTE timed", [], [])[0])
        session.execute("DEALLOCATE timed")
        times.append(min(runs))
        if times[0] > SLOW_MS:
            break
    return float(np.mean(times))


def compare_plans(session: Session, queries: Sequence[str]) -> Choice:
    """If the planner's choice depends on the centre, the slowest one counts."""
    forced = {}
    for name, statements in FORCED.items():
        with supposing(session, *statements):
            if plan_name(session, queries[0]) == name:
                forced[name] = mean_ms(session, queries)
    if "omnihist" not in forced:
        raise Failed(f"cannot force the index on {queries[0][:200]}")
    chosen = {plan_name(session, query): query for query in queries}
    for name, query in chosen.items():
        if name not in forced:
            forced[name] = mean_ms(session, [query])
    return Choice(max(chosen, key=forced.__getitem__), forced)


def choices(session: Session, table: str, centres: Sequence[str]) -> dict[str, list[Choice]]:
    """For each kind of query, a choice for each of SELECTIVITIES."""
    def nearest(lots: int) -> list[str]:
        return [f"SELECT id FROM {table} WHERE lot < {lots} ORDER BY object <-> {centre} LIMIT 10"
                for centre in centres[:TIMED_CENTRES]]

    def within(lots: int) -> list[str]:
        return [f"SELECT id FROM {table} WHERE lot < {lots} AND object <-> {centre} <= {radius!r}"
                for centre, radius in zip(centres, radii)]

    result = {}
    for columns, kinds in (("object, lot", {"10 nearest": nearest, "radius of 1%": within}),
                           ("object", {"10 nearest, filter not in the index": nearest})):
        with supposing(session, f"CREATE INDEX omnihist ON {table} USING omnihist ({columns})",
                       f"CREATE INDEX btree ON {table} (lot)"):
            radii = [session.value(f"SELECT omnihist_estimate_radius('omnihist', {centre}, "
                                   f"(SELECT count(*) / 100 FROM {table}))")
                     for centre in centres[:TIMED_CENTRES]]
            for kind, queries in kinds.items():
                result[kind] = [compare_plans(session, queries(round(selectivity * LOTS)))
                                for selectivity in SELECTIVITIES]
    return result


def planning_us(sessions: Sequence[Session], queries: Sequence[str]) -> list[float]:
    """The median for each session's query. They take turns, so that noise falls on all alike."""
    times = [[explain(session, query, "SUMMARY")["Planning Time"]
              for session, query in zip(sessions, queries)] for _ in range(PLANNINGS)]
    return list(1000 * np.median(times, axis=0))


def planning_with_index(session: Session, table: str, centre: str) -> list[float]:
    """kNN without and with the index, then a range search likewise."""
    with supposing(session, f"CREATE TABLE bare AS SELECT * FROM {table} LIMIT 100", "ANALYZE bare",
                   f"CREATE INDEX omnihist ON {table} USING omnihist (object, lot)"):
        radius = session.value(f"SELECT omnihist_estimate_radius('omnihist', {centre}, 100)")
        return planning_us([session] * 4, [
            f"SELECT id FROM {name} {clause}"
            for clause in (f"ORDER BY object <-> {centre} LIMIT 10",
                           f"WHERE object <-> {centre} <= {radius!r}")
            for name in ("bare", table)])


def planning_elsewhere(server: Server) -> list[float]:
    """A join of tables with only B-trees, before and after a connection loads the library."""
    server.admin.execute("CREATE TABLE elsewhere AS SELECT generate_series(1, 10000) AS id")
    server.admin.execute("CREATE INDEX ON elsewhere (id)")
    query = "SELECT * FROM elsewhere a JOIN elsewhere b USING (id) WHERE id < 50 ORDER BY id"
    times = []
    for _ in range(CONNECTIONS):
        with closing(server.connect()) as session:
            before = planning_us([session], [query])
            session.execute("LOAD 'omnihist'")
            times.append(before + planning_us([session], [query]))
    return list(np.median(times, axis=0))
