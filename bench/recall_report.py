"""The tables and the plot of the results of recall.py."""

from pathlib import Path
from typing import Any

import numpy as np

from .manual import figure, markdown_table, save_svg, times
from .recall import COMPARED_RECALLS, EPSILONS

Result = dict[str, Any]

COMPARED = ("HNSW, ef_search 40", "HNSW, ef_search 400")
STYLES = {"omnihist": "C3*-", "HNSW": "C0o-", "IVFFlat": "C2^-"}


def curve(result: Result, engine: str) -> list[Result]:
    return [each for each in result["timings"] if each["label"].startswith(engine)]


def ms_at(points: list[Result], recall: float) -> float:
    """Between two settings, the logarithm of the time is interpolated."""
    points = sorted(points, key=lambda each: (each["recall"], each["mean_ms"]))
    return float(np.exp(np.interp(recall, [each["recall"] for each in points],
                                  np.log([each["mean_ms"] for each in points]))))


def speed_table(results: dict[str, Result]) -> str:
    rows = []
    for title, result in results.items():
        for peer in (each for each in result["timings"] if each["label"] in COMPARED):
            ours = ms_at(curve(result, "omnihist"), peer["recall"])
            rows.append([title, peer["label"], f"{peer['recall']:.3f}", figure(peer["mean_ms"]),
                         figure(ours), times(peer["mean_ms"] / ours)])
    return markdown_table(["Workload", "Peer", "Its recall", "Its time, ms",
                           "omnihist at that recall, ms", "omnihist's speed"], rows)


def vectorchord_table(results: dict[str, Result]) -> str:
    """Of VectorChord's values of epsilon that reach a recall, the faster counts."""
    rows = []
    for title, result in results.items():
        for kind, timed in result["kinds"].items():
            ladders = [curve(timed, f"VectorChord, epsilon {epsilon}") for epsilon in EPSILONS]
            for recall in COMPARED_RECALLS:
                ours = ms_at(curve(timed, "omnihist"), recall)
                peer = min((ms_at(points, recall) for points in ladders
                            if points[-1]["recall"] >= recall), default=None)
                beside = [figure(peer), times(ours / peer)] if peer else ["not reached", ""]
                rows.append([f"{title}, {kind}", f"{recall:g}", figure(ours), *beside])
    return markdown_table(["Workload", "Measured recall", "omnihist, ms", "VectorChord, ms",
                           "omnihist's time over its"], rows)


def growth_table(result: Result) -> str:
    first = result["sizes"][0]
    return markdown_table(
        ["Rows", "Mean, ms", "Recall", "Growth"],
        [[f"{each['rows']:,}", figure(each["mean_ms"]), f"{each['recall']:.3f}",
          times(each["mean_ms"] / first["mean_ms"])] for each in result["sizes"]])


def plot(results: dict[str, Result], path: Path) -> None:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(4 * len(results), 3.6), layout="constrained")
    for number, (title, result) in enumerate(results.items(), 1):
        axes = drawing.add_subplot(1, len(results), number, title=title, yscale="log",
                                   xlabel="recall", ylabel="mean latency, ms")
        for engine, style in STYLES.items():
            points = curve(result, engine)
            axes.plot([each["recall"] for each in points], [each["mean_ms"] for each in points],
                      style, label=engine)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    save_svg(drawing, path)
