"""Measures what a first radius saves, for one query and for a kNN join."""

from dataclasses import dataclass
from typing import Sequence

import numpy as np

from ..common import Failed
from ..server import Session
from .common import execution_ms, supposing

JOINED_ROWS = 10_000
TURNS = 3
SLOW_MS = 1000

RADIUS_ON = "SET LOCAL omnihist.enable_radius = on"
NEIGHBOURS_ON = f"{RADIUS_ON}; SET LOCAL omnihist.enable_neighbour_histograms = on"
RADII = {
    "none": ("", "SET LOCAL omnihist.enable_radius = off"),
    "Omni-buckets": ("", RADIUS_ON),
    "and the histogram": ("WITH (neighbour_pivots = -1)", NEIGHBOURS_ON),
    "and one of 100 pivots": ("WITH (neighbour_pivots = 100)", NEIGHBOURS_ON),
}


@dataclass
class Cost:
    queue: float  # the most nodes and blocks waiting at once
    ms: float


def cost(session: Session, queries: Sequence[str]) -> Cost:
    """Means over the queries, of each one's best time."""
    costs = []
    for query in queries:
        scans = session.value("SELECT pg_stat_get_xact_numscans('omnihist'::regclass)")
        ms = execution_ms(session, query)
        if ms < SLOW_MS:
            ms = min(execution_ms(session, query) for _ in range(TURNS))
        if scans == session.value("SELECT pg_stat_get_xact_numscans('omnihist'::regclass)"):
            raise Failed(f"the index was not used for {query[:200]}")
        costs.append((session.value("SELECT queue_peak FROM omnihist_last_scan()"), ms))
    return Cost(*np.mean(costs, axis=0))


def savings(session: Session, table: str, centres: Sequence[str]) -> dict[str, tuple[Cost, ...]]:
    """For each first radius: a query of the whole table, and a join of two parts of it, row by row
    and in batches."""
    def measured(indexed: str, queries: Sequence[str], batches: str = "off") -> list[Cost]:
        costs = []
        for options, setting in RADII.values():
            with supposing(session, f"CREATE INDEX omnihist ON {indexed} USING omnihist (object) "
                           + options, setting, f"SET LOCAL omnihist.batch_joins = {batches}"):
                costs.append(cost(session, queries))
        return costs

    single = measured(table, [f"SELECT id FROM {table} ORDER BY object <-> {centre} LIMIT 10"
                              for centre in centres])
    with supposing(session, *(
            f"CREATE TABLE {name} AS SELECT * FROM {table} WHERE id % 2 = {parity} "
            f"ORDER BY lot LIMIT {JOINED_ROWS}; ANALYZE {name}"
            for parity, name in enumerate(("asking", "asked")))):
        join = ("SELECT a.id, b.id FROM asking a, "
                "LATERAL (SELECT id FROM asked ORDER BY object <-> a.object LIMIT 10) b")
        joined = [measured("asked", [join], batches) for batches in ("off", "always")]
    return dict(zip(RADII, zip(single, *joined)))
