"""The three experiments of the Omni-histograms paper, ten-fold."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Optional

import numpy as np

from ..common import Skipped, progress
from .data import L1, L2, LINF, Metric, Source, folds
from .lab import Cost, Lab, Method, Search, pooled
from .page import CLAIMS, COSTS, Page, Row, cells, panels, speedup, table, verdict

KS = range(5, 51, 5)
CONSTRAINTS = ("equi_width", "equi_depth", "v_optimal", "curve_fitting", "compact_distance")
COMPARED = {"Scan": "C7s-", "Omni-Sequential": "C0^-", "OmniR-Tree": "C2v-", "equi_width": "C1o-",
            "compact_distance": "C4x--", "Defaults": "C3*-"}

# For each method, its cost at each k.
Curves = dict[str, list[Cost]]


@dataclass(frozen=True)
class Setup:
    """Pivots, buckets and filters are the paper's. Fashion-MNIST has the size and the parameters
    of CANVAS."""

    name: str
    metric: Metric
    pivots: int
    buckets: int
    label: Optional[str] = None
    queries: int = 10


SETUPS = (Setup("cities", L2, 2, 5), Setup("bike", LINF, 2, 5), Setup("bank", LINF, 2, 5, "0"),
          Setup("yeast", L2, 4, 3, "MIT"), Setup("fashion", L1, 4, 2, "0", queries=3))

# The paper's greatest gains of the equi-width Omni-histogram, as ratios.
PUBLISHED = (("cities", "Omni-Sequential", 2.13), ("bike", "Omni-Sequential", 1.41),
             ("cities", "Scan", 6.0), ("bike", "Scan", 2.6), ("bank, filtered", "Scan", 5.56),
             ("yeast, filtered", "Scan", 2.86))
PUBLISHED_FILTERED_MEAN = 1.3


def measure_folds(lab: Lab, source: Source, setup: Setup) -> dict[str, Curves]:
    filtered = setup.label is not None
    workloads: dict[str, Optional[int]] = {setup.name: None}
    if filtered:
        workloads[f"{setup.name}, filtered"] = 0
    costs: dict[tuple[str, str, int], list[Cost]] = defaultdict(list)

    def record(name: str, method: Optional[Method]) -> None:
        for title, category in workloads.items():
            if method:
                lab.warm_up(method, Search(KS[-1], category=category))
            for k in KS:
                search = Search(k, category=category)
                costs[title, name, k].append(lab.measure(method, search) if method
                                             else lab.scan(search))

    data = (source.packaged("fashion", 0, 3879) if setup.name == "fashion"
            else source.csv(setup.name, setup.label or ""))
    for fold in folds(data, source.queries(setup.queries)):
        lab.load(fold, setup.metric)
        record("Scan", None)
        with lab.configuration("Omni-Sequential", setup.pivots, filtered=filtered) as method:
            record("Omni-Sequential", method)
        with lab.family(setup.pivots) as (_, rtree):
            record("OmniR-Tree", rtree)
        for constraint in CONSTRAINTS:
            with lab.configuration("Omni-histogram", setup.pivots, setup.buckets, filtered,
                                   histogram=constraint) as method:
                record(constraint, method)
        with lab.index(filtered=filtered) as method:
            record("Defaults", method)
    return {title: {name: [pooled(costs[title, name, k]) for k in KS]
                    for name in (*COMPARED, *CONSTRAINTS)} for title in workloads}


def gains(curves: Curves, rival: str) -> np.ndarray:
    """At each k, how many times as fast as the rival the equi-width Omni-histogram is."""
    return np.array([theirs.ms / ours.ms
                     for theirs, ours in zip(curves[rival], curves["equi_width"])])


def mean_cost(curve: list[Cost]) -> Cost:
    mean = pooled(curve)
    return Cost(float(np.mean([cost.ms for cost in curve])), mean.pages, mean.distances)


def claims(results: dict[str, Curves]) -> list[Row]:
    rows = [speedup(f"Over {rival.replace('Scan', 'a scan')} at the best k: {title}", published,
                    gains(results[title], rival).max())
            for title, rival, published in PUBLISHED if title in results]
    filtered = [curves for title, curves in results.items() if "filtered" in title]
    rows.append(speedup("Over Omni-Sequential on average, filtered", PUBLISHED_FILTERED_MEAN,
                        float(np.mean([gains(curves, "Omni-Sequential") for curves in filtered]))))

    # Our OmniR-Tree is in PL/pgSQL, so its time says nothing of the method.
    for quantity in ("pages", "distances"):
        wins = [getattr(ours, quantity) < getattr(theirs, quantity) for curves in filtered
                for ours, theirs in zip(curves["equi_width"], curves["OmniR-Tree"])]
        rows.append([f"Cheaper than the OmniR-Tree, filtered: {quantity}", "at every k",
                     f"in {sum(wins)} of {len(wins)} cases", verdict(all(wins))])

    rankings = [sorted(CONSTRAINTS, key=lambda name: mean_cost(curves[name]).ms)
                for title, curves in results.items() if "filtered" not in title]
    stable = sum({"equi_width", "compact_distance"} <= set(order[:3]) for order in rankings)
    rows.append(["Equi-width and compact-distance are among the fastest three", "on every set",
                 f"on {stable} of {len(rankings)}", verdict(stable == len(rankings))])
    return rows


def costs_table(results: dict[str, Curves], methods: tuple[str, ...]) -> str:
    return table(["", *(f"`{name}`" if name in CONSTRAINTS else name for name in methods)],
                 [[title, *(" / ".join(cells(mean_cost(curves[name]))) for name in methods)]
                  for title, curves in results.items()])


def plot(page: Page, results: dict[str, Curves]) -> str:
    drawing, grid = panels(list(results), COSTS, "k")
    for column, curves in enumerate(results.values()):
        for name, style in COMPARED.items():
            for axes, quantity in zip(grid[:, column], ("ms", "pages", "distances")):
                axes.plot(KS, [getattr(cost, quantity) for cost in curves[name]], style,
                          label=name, markersize=4, linewidth=1)
    drawing.get_layout_engine().set(rect=(0, 0.05, 1, 0.95))
    drawing.legend(*grid[0, 0].get_legend_handles_labels(), loc="lower center", ncol=len(COMPARED),
                   frameon=False)
    return page.image("omni-histograms", "Time, pages and distances against k", drawing)


def run(lab: Lab, source: Source, page: Page) -> None:
    results: dict[str, Curves] = {}
    for setup in SETUPS:
        progress(f"ten folds of {setup.name}")
        try:
            results |= measure_folds(lab, source, setup)
        except Skipped as reason:
            progress(f"skipped: {reason}")

    plain = {title: curves for title, curves in results.items() if "filtered" not in title}
    # As in the paper, the sets that have a filter are compared only with it.
    compared = {title: curves for title, curves in results.items()
                if title == "fashion" or f"{title}, filtered" not in results}
    page.write("histograms", table(CLAIMS, claims(results)), plot(page, compared),
               "Milliseconds / pages / distances, as means over k:",
               costs_table(compared, tuple(COMPARED)), costs_table(plain, CONSTRAINTS))
