"""The Omni-family's curve over the number of pivots."""

import math

from ..common import Skipped, progress
from ..datasets import Dataset
from ..report import figure
from .data import EDIT, L1, L2, Metric, Source
from .lab import Cost, Lab, Search
from .page import Page, panels, table, verdict

PIVOTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
NEAREST = Search(10)

# The advised number of pivots counts as best if no other is this much faster, and one pivot is
# this much slower.
TOLERANCE = 1.15


def curve(lab: Lab, data: Dataset, metric: Metric) -> tuple[int, dict[int, Cost]]:
    """The paper's advice, which is the intrinsic dimension and one, and the cost of each number."""
    progress(f"the number of pivots on {data.name}")
    lab.load(data, metric)
    with lab.index():
        advised = math.ceil(lab.row("omnihist_info('items_idx')")["intrinsic_dimension"]) + 1
    costs = {}
    for pivots in sorted({*PIVOTS, advised}):
        with lab.configuration("Omni-Sequential", pivots) as method:
            lab.warm_up(method, NEAREST)
            costs[pivots] = lab.measure(method, NEAREST, 0.1)
    return advised, costs


def run(lab: Lab, source: Source, page: Page) -> None:
    curves = {"Synthetic30D": curve(lab, source.synthetic30d(50, 100_000), L2),
              "words": curve(lab, source.packaged("words", 50, 25_143), EDIT),
              "fashion": curve(lab, source.packaged("fashion", 30, 4247), L1)}
    try:
        curves["letter"] = curve(lab, source.held_out("letter", 50), L2)
    except Skipped as reason:
        progress(f"skipped: {reason}")

    rows = []
    drawing, grid = panels(list(curves), ("ms", "Distances"), "pivots")
    for column, (title, (advised, costs)) in enumerate(curves.items()):
        fastest = min(costs, key=lambda pivots: costs[pivots].ms)
        rows.append([title, *(f"{pivots}: {figure(costs[pivots].ms)} ms, "
                              f"{figure(costs[pivots].distances)} distances"
                              for pivots in (1, advised, fastest)),
                     verdict(costs[advised].ms <= min(TOLERANCE * costs[fastest].ms,
                                                      costs[1].ms / TOLERANCE))])
        for axes, quantity in zip(grid[:, column], ("ms", "distances")):
            axes.plot(list(costs), [getattr(cost, quantity) for cost in costs.values()], "C0o-",
                      markersize=4)
            axes.axvline(advised, color="C3", linestyle=":")
    page.write("pivots", table(["", "One pivot", "⌈D⌉ + 1", "Fastest", "Verdict"], rows),
               page.image("pivots", "Time and distances against the number of pivots", drawing))
