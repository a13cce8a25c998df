"""The tables and the plot of the results of recall.py."""

from pathlib import Path
from typing import Any

import numpy as np

from .manual import figure, markdown_table, save_svg, times

Result = dict[str, Any]

COMPARED = ("HNSW, ef_search 40", "HNSW, ef_search 400")
STYLES = {"omnihist": "C3*-", "HNSW": "C0o-", "IVFFlat": "C2^-"}


def curve(result: Result, engine: str) -> list[Result]:
    return [each for each in result["timings"] if each["label"].startswith(engine)]


def ms_at(points: list[Result], recall: float, key: str = "mean_ms") -> float:
    """Between two settings, the logarithm of the time, or of another figure, is interpolated."""
    points = sorted(points, key=lambda each: (each["recall"], each["mean_ms"]))
    return float(np.exp(np.interp(recall, [each["recall"] for each in points],
                                  np.log([each[key] for each in points]))))


def speed_table(results: dict[str, Result]) -> str:
    rows = []
    for title, result in results.items():
        for peer in (each for each in result["timings"] if each["label"] in COMPARED):
            ours = ms_at(curve(result, "omnihist"), peer["recall"])
            rows.append([title, peer["label"], f"{peer['recall']:.3f}", figure(peer["mean_ms"]),
                         figure(ours), times(peer["mean_ms"] / ours)])
    return markdown_table(["Workload", "Peer", "Its recall", "Its time, ms",
                           "omnihist at that recall, ms", "omnihist's speed"], rows)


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
