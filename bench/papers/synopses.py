"""Stockpile's comparison of synopses, on those of its data sets that can be had."""

import numpy as np

from ..common import Skipped, progress
from ..estimates.synopses import Errors, compare_synopses
from .data import L1, L2, Source
from .lab import Lab
from .page import CLAIMS, Page, Row, table, verdict

# The paper has Canberra for HTRU2, and Bray-Curtis, which is no metric, for the last two.
SETS = {"cities": L1, "letter": L2, "magic": L2, "htru2": L1, "wine": L1, "casp": L1}
CONTINUOUS = ("distance_exponent", "normal")
HISTOGRAMS = ("v_optimal", "cdh_linear", "cdh_pair")

# For each data set, the errors of each synopsis.
Results = dict[str, dict[str, Errors]]


def mean_ranks(results: Results, quantity: str) -> dict[str, float]:
    """Of the paper's five, as in its Friedman test. Equal errors share a rank."""
    names = CONTINUOUS + HISTOGRAMS
    errors = np.array([[getattr(each[name], quantity) for name in names]
                       for each in results.values()])
    ranks = (len(names) + 1 + np.sign(errors[:, :, None] - errors[:, None, :]).sum(axis=2)) / 2
    return dict(zip(names, ranks.mean(axis=0)))


def claims(results: Results) -> list[Row]:
    rows: list[Row] = []
    for quantity in ("radius", "selectivity"):
        ranks = mean_ranks(results, quantity)
        worst = max(ranks[name] for name in HISTOGRAMS)
        best = min(ranks[name] for name in CONTINUOUS)
        rows.append([f"Histograms beat continuous synopses: {quantity}", "all three do",
                     f"mean rank {worst:.1f} at worst, against {best:.1f} at best",
                     verdict(worst < best)])
    for quantity in ("pages", "distances"):
        ranks = mean_ranks(results, quantity)
        first = [f"`{name}`" for name, rank in ranks.items() if rank == min(ranks.values())]
        rows.append([f"The best estimate of {quantity}", "`cdh_pair`", ", ".join(first),
                     verdict(first == ["`cdh_pair`"])])
    return rows


def run(lab: Lab, source: Source, page: Page) -> None:
    results: Results = {}
    for name, metric in SETS.items():
        try:
            data = source.held_out(name, 30)
        except Skipped as reason:
            progress(f"skipped: {reason}")
            continue
        progress(f"the synopses on {name}")
        lab.load(data, metric)
        results[f"{name}, {metric.name}"] = compare_synopses(
            lab.server.admin, "items", metric.opclass, metric.operator,
            [f"ARRAY{query.tolist()}::real[]" for query in data.queries])
    if not results:
        raise Skipped("none of its data sets is there")

    names = list(next(iter(results.values())))
    page.write("synopses", table(CLAIMS, claims(results)),
               "The paper's median error, of the radius / of the selectivity:",
               table(["", *(f"`{name}`" for name in names)],
                     [[title, *(f"{each[name].radius:.2%} / {each[name].selectivity:.2%}"
                                for name in names)] for title, each in results.items()]))
