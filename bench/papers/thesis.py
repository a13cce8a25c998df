"""The experiments of Digout's thesis: the sequential methods, and the M-Grid."""

import numpy as np

from ..common import progress
from .data import L1, L2, Source
from .lab import Cost, Lab, Method, Search
from .page import CLAIMS, COSTS, Page, cells, speedup, table

PIVOTS = 4
RINGS = 10
PCA_PIVOTS = (4, 8, 16, 32)
NEAREST = Search(10)


def warm_cost(lab: Lab, method: Method, search: Search) -> Cost:
    lab.warm_up(method, search)
    return lab.measure(method, search, 0.2)


def radius_for(lab: Lab, rows: int) -> float:
    """Within which the mean query finds that many rows."""
    everything = list(range(len(lab.data.objects)))
    distances = np.sort([lab.distances(query, everything) for query in range(len(lab.queries))],
                        axis=None)
    return float(distances[rows * len(lab.queries)])


def gain_over_va_file(lab: Lab, source: Source) -> float:
    """The thesis's headline: OSEQ+ on principal axes, for a Euclidean range, at its best."""
    lab.load(source.packaged("fashion", 30, 10_000), L2)
    ball = Search(radius=radius_for(lab, 30))

    def ms(name: str, pivots: int, **changes: object) -> float:
        with lab.configuration(name, pivots, 1, False, **changes) as method:
            return warm_cost(lab, method, ball).ms

    return ms("VA-file", PIVOTS) / min(ms("OSEQ+", pivots, pivot_selection="pca")
                                       for pivots in PCA_PIVOTS)


def sequential(lab: Lab, source: Source, page: Page) -> None:
    """With the two other members of the Omni-family, which answer the same queries."""
    progress("the sequential methods and the Omni-family")
    lab.load(source.packaged("fashion", 30, 10_000), L1)
    searches = Search(radius=radius_for(lab, 30)), NEAREST
    costs = {"Scan": [lab.scan(search) for search in searches]}

    def record(name: str, method: Method) -> None:
        costs[name] = [warm_cost(lab, method, search) for search in searches]

    with lab.family(PIVOTS) as (forest, rtree):
        record("OmniB-Forest", forest)
        record("OmniR-Tree", rtree)
    for name in ("VA-file", "Omni-Sequential", "OSEQ+", "OSEQ*"):
        with lab.configuration(name, PIVOTS) as method:
            record(name, method)
    with lab.index() as method:
        record("Defaults", method)

    claims = [speedup(f"{name} reads fewer pages than Omni-Sequential", published,
                      costs["Omni-Sequential"][0].pages / costs[name][0].pages)
              for name, published in (("OSEQ+", 2.5), ("OSEQ*", 5))]
    claims.append(speedup("OSEQ+ with PCA is faster than the VA-file", 24,
                          gain_over_va_file(lab, source)))
    page.write("sequential", table(CLAIMS, claims), table(
        ["", "Range: ms", *COSTS[1:], "10 nearest: ms", *COSTS[1:]],
        [[name, *cells(ball), *cells(nearest)] for name, (ball, nearest) in costs.items()]))


def m_grid(lab: Lab, source: Source, page: Page) -> None:
    progress("the M-Grid")
    lab.load(source.clustered(), L1)
    costs = {"Scan": lab.scan(NEAREST)}
    for name, build in (
            ("VA-file", lab.configuration("VA-file", PIVOTS)),
            ("M-Grid", lab.configuration("M-Grid", PIVOTS, RINGS)),
            ("M-Grid, `clusters = 0`", lab.configuration("M-Grid", PIVOTS, RINGS, clusters=0)),
            ("Defaults", lab.index())):
        with build as method:
            costs[name] = warm_cost(lab, method, NEAREST)

    # Our sketches are too coarse for these clusters, so the VA-file is not charged for the table.
    claims = [speedup(f"The M-Grid reads fewer pages than {title}", published,
                      pages / costs["M-Grid"].pages)
              for title, pages, published in (
                  ("a scan", costs["Scan"].pages, 20),
                  ("the VA-file's approximations", costs["VA-file"].counters["pages_visited"], 5))]
    page.write("m-grid", table(CLAIMS, claims),
               table(["", *COSTS], [[name, *cells(cost)] for name, cost in costs.items()]))
