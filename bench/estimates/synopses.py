"""Compares the synopses, by the measures of Stockpile's paper and by factors of error."""

from dataclasses import dataclass
from typing import Sequence

import numpy as np

from ..common import Failed
from ..server import Session
from .common import explain, supposing

SYNOPSES = ("distance_exponent", "normal", "v_optimal", "cdh_linear", "cdh_pair", "sampled")
SHARES = (0.001, 0.01, 0.1)
NEIGHBOURS = (50, 200, 350, 500)
RADII = (0.05, 0.1, 0.15, 0.2)
INDEX = "compared"


@dataclass
class Errors:
    """Medians over the centres."""

    radius: float  # of NEIGHBOURS rows, as a share of the greatest distance
    selectivity: float  # of RADII times the greatest distance, as a share of the rows
    factors: list[float]  # of EXPLAIN's rows, for the radii that hold SHARES of the rows
    pages: float  # a factor, for the radius that holds 1% of the rows
    distances: float  # likewise


def factor(estimate: float, truth: float) -> float:
    ratio = max(estimate, 1) / max(truth, 1)
    return max(ratio, 1 / ratio)


@dataclass
class Centre:
    session: Session
    value: str
    ball: str  # a query that lacks only its radius
    distances: np.ndarray

    def rows_within(self, radius: float) -> int:
        return int(np.searchsorted(self.distances, radius, side="right"))

    def radius_of(self, share: float) -> float:
        return float(self.distances[max(round(share * len(self.distances)), 1) - 1])

    def estimates(self, function: str, arguments: Sequence[float]) -> np.ndarray:
        return np.array(self.session.value(
            f"SELECT array_agg(omnihist_estimate_{function}('{INDEX}', {self.value}, argument)) "
            f"FROM unnest(ARRAY{list(arguments)}) argument"))

    def radius_errors(self) -> np.ndarray:
        wanted = [min(k, len(self.distances)) for k in NEIGHBOURS]
        return np.abs(self.estimates("radius", wanted) - self.distances[np.array(wanted) - 1])

    def selectivity_errors(self, greatest: float) -> np.ndarray:
        radii = [share * greatest for share in RADII]
        truth = [self.rows_within(radius) for radius in radii]
        return np.abs(self.estimates("rows", radii) - truth) / len(self.distances)

    def planner_factor(self, share: float) -> float:
        radius = self.radius_of(share)
        plan = explain(self.session, f"{self.ball} {radius!r}")["Plan"]
        return factor(plan["Plan Rows"], self.rows_within(radius))

    def work_factors(self) -> list[float]:
        radius = self.radius_of(0.01)
        plan = explain(self.session, f"{self.ball} {radius!r}", "ANALYZE, TIMING OFF")["Plan"]
        if plan["Node Type"] == "Seq Scan" or plan["Actual Rows"] != self.rows_within(radius):
            raise Failed(f"a range search did not use the index, or was wrong: {plan}")
        pairs = self.session.value(
            "SELECT ARRAY[[pages, pages_visited], [distances, distances_computed]] FROM "
            f"omnihist_last_scan(), omnihist_estimate_work('{INDEX}', {self.value}, {radius!r})")
        return [factor(*pair) for pair in pairs]


def compare_synopses(session: Session, table: str, operator_class: str, operator: str,
                     centres: Sequence[str]) -> dict[str, Errors]:
    """The table has a column "object" and no index. The centres are SQL expressions."""
    tried = [Centre(session, value, f"SELECT * FROM {table} WHERE object {operator} {value} <=",
                    np.sort(session.execute(
                        f"SELECT array_agg(object {operator} {value}) FROM {table}"
                    ).fetchall()[0][0]))
             for value in centres]
    greatest = float(max(centre.distances[-1] for centre in tried))

    errors = {}
    for synopsis in SYNOPSES:
        with supposing(session, "SET LOCAL enable_seqscan = off",
                       f"CREATE INDEX {INDEX} ON {table} USING omnihist (object {operator_class}) "
                       f"WITH (synopsis = {synopsis})"):
            errors[synopsis] = Errors(
                float(np.median([centre.radius_errors() for centre in tried])) / greatest,
                float(np.median([centre.selectivity_errors(greatest) for centre in tried])),
                [float(np.median([centre.planner_factor(share) for centre in tried]))
                 for share in SHARES],
                *np.median([centre.work_factors() for centre in tried], axis=0))
    return errors
