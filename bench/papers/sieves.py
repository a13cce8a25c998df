"""What each sieve contributes to an index that has no options set."""

from functools import partial
from typing import Callable

import numpy as np

from ..common import Skipped, progress
from ..datasets import Dataset
from ..report import figure
from .data import COSINE, EDIT, L1, L2, LINF, Metric, Source
from .lab import Cost, Lab, Method, Search
from .page import Page, Row, table

SECONDS = 0.15
WIDEST_WHOLE_BYTES = 160
CSV_SETS = {"cities": L2, "bike": LINF, "bank": LINF, "yeast": L2, "letter": L2, "magic": L2,
            "htru2": L2, "wine": L2, "casp": L2}
PACKAGED_SETS = (("world cities", "cities", L2, 50), ("words", "words", EDIT, 20),
                 ("fashion", "fashion", L2, 20), ("fashion", "fashion", L1, 20),
                 ("glove", "glove", COSINE, 10))


def contribution(lab: Lab, method: Method, search: Search, usual: Cost, sieve: str) -> str:
    """The share of the rows that the sieve removes, and the time with its setting flipped."""
    lab.session.execute(f"SET omnihist.enable_{sieve} = {sieve == 'radius'}")
    slowdown = f"{lab.measure(method, search, SECONDS).ms / usual.ms:.1f}x"
    lab.session.execute(f"RESET omnihist.enable_{sieve}")
    if sieve == "radius":
        return slowdown
    looked_at = usual.counters["rounds"] * len(lab.data.objects)
    return f"{usual.counters[f'rows_pruned_by_{sieve}'] / looked_at:.1%}, {slowdown}"


def measure(lab: Lab, title: str, data: Dataset, metric: Metric) -> Row:
    progress(f"the sieves on {title}, {metric.name}")
    lab.load(data, metric)
    categories, counts = np.unique(data.filters["category"], return_counts=True)
    plain = Search(10)
    filtered = Search(10, category=int(categories[np.argsort(counts)[(len(counts) - 1) // 2]]))

    with lab.index(filtered=True) as method:
        info = lab.row("omnihist_info('items_idx')")
        usual = {}
        for search in (plain, filtered):
            lab.warm_up(method, search)
            usual[search] = lab.measure(method, search, SECONDS)
        sketched = data.type == "real[]" and data.objects[0].nbytes > WIDEST_WHOLE_BYTES
        sieves = [contribution(lab, method, search, usual[search], sieve) if present else "none"
                  for sieve, search, present in (
                      ("buckets", plain, True), ("coordinates", plain, info["coordinates"] > 0),
                      ("sketches", plain, sketched), ("radius", plain, True),
                      ("attribute_histograms", filtered, len(categories) > 1))]
    return [f"{title}, {metric.name}", f"{len(data.objects):,}", f"{info['pivots']}, "
            f"{info['coordinates']}", figure(usual[plain].ms), *sieves]


def run(lab: Lab, source: Source, page: Page) -> None:
    sets: list[tuple[str, Callable[[], Dataset], Metric]] = [
        *((name, partial(source.held_out, name, 50), metric) for name, metric in CSV_SETS.items()),
        *((title, partial(source.packaged, name, queries), metric)
          for title, name, metric, queries in PACKAGED_SETS)]
    rows = []
    for title, read, metric in sets:
        try:
            rows.append(measure(lab, title, read(), metric))
        except Skipped as reason:
            progress(f"skipped: {reason}")
    page.write("sieves", table(["", "Rows", "Pivots, coordinates", "ms", "Buckets", "Coordinates",
                                "Sketches", "First radius", "Attribute histograms"], rows))
