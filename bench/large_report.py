"""The tables of the results of large.py."""

from math import log10
from statistics import mean
from typing import Any, Optional

from .common import MIB
from .large import COMPARED_RECALLS, EPSILONS, GROWTH_RECALL
from .manual import figure, markdown_table, times
from .recall_report import curve, ms_at

Result = dict[str, Any]

EXACT = "omnihist, recall 1"

# Rows and shards.
ESTIMATED_SIZES = ((100_000_000, 1), (100_000_000, 10), (1_000_000_000, 1), (1_000_000_000, 20),
                   (1_000_000_000, 100))


def vectorchord_curve(timed: Result, recall: float) -> Optional[list[Result]]:
    """Of its values of epsilon that reach a recall, the faster counts."""
    curves = [curve(timed, f"VectorChord, epsilon {epsilon}") for epsilon in EPSILONS]
    curves = [points for points in curves if points[-1]["recall"] >= recall]
    return min(curves, key=lambda points: ms_at(points, recall)) if curves else None


def time_of(timed: Result, label: str) -> Optional[float]:
    return next((each["mean_ms"] for each in timed["timings"] if each["label"] == label), None)


def beside(timed: Result, recall: float, keys: tuple[str, ...], ours: float) -> list[str]:
    """VectorChord's figures at a recall, and our time over its."""
    if peer := vectorchord_curve(timed, recall):
        return [*(figure(ms_at(peer, recall, key)) for key in keys),
                times(ours / ms_at(peer, recall))]
    return ["not reached", *[""] * len(keys)]


def memory_table(results: dict[str, Result]) -> str:
    rows = []
    for title, result in results.items():
        for kind, timed in result["kinds"].items():
            ours = [(f"{recall:g}", recall, ms_at(curve(timed, "omnihist"), recall))
                    for recall in COMPARED_RECALLS]
            ours += [(name, max(COMPARED_RECALLS), ms) for name, label in (
                ("exact", EXACT), ("exact, AVX2", "exact with AVX2"))
                if (ms := time_of(timed, label))]
            rows += [[f"{title}, {kind}" * (place == 0), name, figure(ms),
                      *beside(timed, recall, ("mean_ms",), ms)]
                     for place, (name, recall, ms) in enumerate(ours)]
    return markdown_table(["Workload", "Our recall", "omnihist, ms", "VectorChord, ms",
                           "omnihist's time over its"], rows)


def disk_table(results: dict[str, Result]) -> str:
    keys = ("mean_ms", "pages")
    rows = []
    for title, result in results.items():
        for kind, timed in result["kinds"].items():
            for place, recall in enumerate(COMPARED_RECALLS):
                ms, pages = (ms_at(curve(timed, "omnihist"), recall, key) for key in keys)
                rows.append([f"{title}, {kind}" * (place == 0), f"{recall:g}", figure(ms),
                             figure(pages), *beside(timed, recall, keys, ms)])
    return markdown_table(["Workload", "Recall", "omnihist, ms", "Pages", "VectorChord, ms",
                           "Pages", "omnihist's time over its"], rows)


def builds_table(results: dict[str, Result]) -> str:
    rows = []
    for title, result in results.items():
        ours, two, peer = (result[key] for key in ("omnihist", "two cores", "VectorChord"))
        rows.append([title, figure(ours["seconds"]), figure(peer["seconds"]),
                     times(ours["seconds"] / peer["seconds"]), figure(two["seconds"]),
                     times(two["seconds"] / ours["seconds"]), figure(ours["bytes"] / MIB),
                     figure(peer["bytes"] / MIB)])
    return markdown_table(["Workload", "omnihist, s", "VectorChord, s", "Ours over its",
                           "Two cores, s", "Over one", "omnihist, MiB", "VectorChord, MiB"], rows)


def growth_table(results: dict[str, Result]) -> str:
    rows = []
    for result in results.values():
        fewer, more = result["sizes"]
        for kind in more["kinds"]:
            row = [f"{fewer['rows']:,} to {more['rows']:,}, {kind}"]
            for recall in (GROWTH_RECALL, 1):
                before, after = (time_of(timed, EXACT) or 0 if recall == 1 else
                                 ms_at(curve(timed, "omnihist"), recall)
                                 for timed in (fewer["kinds"][kind], more["kinds"][kind]))
                row += [f"{figure(before)} to {figure(after)}", times(after / before)]
            rows.append(row)
    return markdown_table(["Rows", f"At {GROWTH_RECALL}, ms", "Growth", "Exact, ms", "Growth"],
                          rows)


def side_by_side(result: Result) -> list[str]:
    """Our time and VectorChord's at the higher recall, as means over the kinds of query."""
    recall = max(COMPARED_RECALLS)
    kinds = result["kinds"].values()
    peers = [vectorchord_curve(timed, recall) for timed in kinds]
    return [figure(mean(ms_at(curve(timed, "omnihist"), recall) for timed in kinds)),
            figure(mean(ms_at(peer, recall) for peer in peers if peer)) if all(peers) else ""]


def exact_ms(result: Result) -> str:
    found = [time_of(timed, EXACT) for timed in result["kinds"].values()]
    return figure(mean(ms for ms in found if ms)) if all(found) else ""


def estimates_table(growth: Result, builds: Result, disk: Result) -> str:
    """From the largest set. A time at a recall grows by the measured factor for each tenfold of a
    shard's rows, and all else in proportion to them."""
    fewer, more = growth["sizes"]

    def at_recall(result: Result, kind: str) -> float:
        return ms_at(curve(result["kinds"][kind], "omnihist"), GROWTH_RECALL)

    def grown(result: Result, scale: float) -> str:
        return " / ".join(
            figure(at_recall(result, kind)
                   * (at_recall(more, kind) / at_recall(fewer, kind)) ** log10(scale))
            for kind in more["kinds"])

    rows = []
    for total, shards in ESTIMATED_SIZES:
        scale = total / shards / more["rows"]
        exact = " / ".join(figure(scale * (time_of(timed, EXACT) or 0))
                           for timed in more["kinds"].values())
        rows.append([f"{total:,}", str(shards), figure(shards * scale * more["bytes"] / 1e9),
                     figure(scale * builds["omnihist"]["seconds"] / 60), exact,
                     grown(more, scale), grown(disk, scale)])
    return markdown_table(["Rows", "Shards", "All indexes, GB", "Build, minutes", "Exact, ms",
                           f"At {GROWTH_RECALL}, ms", "The same from disk"], rows)
