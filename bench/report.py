"""Keeps the latest result of each benchmark, and writes the tables and the plot from them."""

import json
from typing import Any, Optional

from . import filters, joins, large_report, promises, recall_report, workloads
from .application import permissions, rankings, workload as application
from .common import MIB, SOURCE, progress
from .manual import figure, markdown_table, page_for, save_svg, times, write_region
from .workloads import Workload

Result = dict[str, Any]
Row = list[str]

NOT_MEASURED = "Not measured."
DEFAULT_HNSW = "HNSW, ef_search 40"


def table(header: Row, rows: list[Row]) -> str:
    return markdown_table(header, rows) if rows else NOT_MEASURED


class Report:
    def __init__(self, full_size: bool, machine: str) -> None:
        self.origin = {"machine": machine}
        self.page = page_for("docs/benchmarks.md", full_size)
        self.readme = page_for("README.md", full_size)
        self.sharding = page_for("docs/sharding.md", full_size)
        self.folder = SOURCE / ("bench/results" if full_size else "build/bench")
        self.folder.mkdir(parents=True, exist_ok=True)

    def save(self, name: str, result: Result) -> None:
        (self.folder / f"{name}.json").write_text(json.dumps(result | self.origin, indent=1) + "\n")
        self.write_page()

    def discard(self, name: str) -> None:
        (self.folder / f"{name}.json").unlink(missing_ok=True)
        self.write_page()

    def load(self, name: str) -> Optional[Result]:
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else None

    def by_title(self, chosen: list[Workload], suffix: str) -> dict[str, Result]:
        return {workload.title: result for workload in chosen
                if (result := self.load(f"{workload.name}-{suffix}"))}

    def write_page(self) -> None:
        for name, content in self.sections().items():
            write_region(self.page, name, content)
        write_region(self.readme, "headline", self.headline())
        write_region(self.sharding, "sharding", self.estimates())

    def sections(self) -> dict[str, str]:
        curves = self.by_title(workloads.RECALL_WORKLOADS, "recall")
        kept = self.by_title(workloads.PROMISE_WORKLOADS, "promise")
        chords = self.by_title(workloads.IN_MEMORY_WORKLOADS, "vectorchord")
        cold = self.by_title(workloads.FROM_DISK_WORKLOADS, "disk")
        built = self.by_title(workloads.FROM_DISK_WORKLOADS, "builds")
        growth = self.by_title([each for _, each in workloads.GROWTH_WORKLOADS], "growth")
        joined = self.by_title(workloads.JOIN_WORKLOADS, "join")
        tenants = [result for name in ("tenants-200k", "tenants-2m") if (result := self.load(name))]
        shares = self.load("selectivities")
        shapes, permitted = self.load("application"), self.load("permissions")
        ranked = self.load("rankings")
        users = [result for size in ("200k", "2m") if (result := self.load(f"permissions-{size}"))]
        return {"machine": self.machines(), "queries": self.queries("queries"),
                "conditions": self.queries("conditions"), "builds": self.builds(),
                "inserts": self.inserts(), "scale": self.scale(),
                "recall": recall_report.speed_table(curves) if curves else NOT_MEASURED,
                "promises": promises.table(kept) if kept else NOT_MEASURED,
                "kinds": promises.kind_table(kept) if kept else NOT_MEASURED,
                "vectorchord": large_report.memory_table(chords) if chords else NOT_MEASURED,
                "disk": large_report.disk_table(cold) if cold else NOT_MEASURED,
                "large-builds": large_report.builds_table(built) if built else NOT_MEASURED,
                "growth": large_report.growth_table(growth) if growth else NOT_MEASURED,
                "joins": joins.table(joined) if joined else NOT_MEASURED,
                "tenants": filters.tenant_table(tenants) if tenants else NOT_MEASURED,
                "shares": filters.share_table(shares) if shares else NOT_MEASURED,
                "application": application.table(shapes) if shapes else NOT_MEASURED,
                "permissions": permissions.share_table(permitted) if permitted else NOT_MEASURED,
                "rankings": rankings.table(ranked) if ranked else NOT_MEASURED,
                "small-user": permissions.small_user_table(users) if users else NOT_MEASURED}

    def machines(self) -> str:
        """Where most results are from, and the names of those that are from elsewhere."""
        names: dict[str, list[str]] = {}
        for path in sorted(self.folder.glob("*.json")):
            names.setdefault(json.loads(path.read_text())["machine"], []).append(f"`{path.stem}`")
        return "\n".join(
            f"{', '.join(names[machine])} ran on {machine}." if place else f"Measured on {machine}."
            for place, machine in enumerate(sorted(names, key=lambda each: -len(names[each]))))

    def queries(self, section: str) -> str:
        def cells(timing: Result) -> Row:
            return [figure(timing["mean_ms"]), figure(timing["p99_ms"]), f"{timing['recall']:.3f}"]

        rows = []
        for workload in workloads.QUERY_WORKLOADS:
            if workload.section == section and (result := self.load(workload.name)):
                ours, *peers = result["timings"]
                rows.append([workload.title, "**omnihist**", *cells(ours), "",
                             figure(result["floor_ms"])])
                rows += [["", peer["label"], *cells(peer), times(peer["mean_ms"] / ours["mean_ms"]),
                          ""] for peer in peers]
        return table(["Workload", "Engine", "Mean, ms", "p99, ms", "Recall", "omnihist's speed",
                      "Floor, ms"], rows)

    def headline(self) -> str:
        """Of a workload's settings of HNSW, the last is the tuned one."""
        def approximate(peers: list[Result]) -> str:
            return f"{figure(peers[-1]['mean_ms'])} ({peers[-1]['recall']:.1%})" if peers else ""

        rows = []
        for workload in workloads.QUERY_WORKLOADS:
            if workload.headline and (result := self.load(workload.name)):
                ours, scan, *peers = result["timings"]
                hnsw = [peer for peer in peers if peer["label"].startswith("HNSW")]
                size = (result["rows"], *result["dimensions"])
                chord = self.load(f"{workload.name}-vectorchord")
                rows.append([f"{workload.title}, " + " x ".join(f"{each:,}" for each in size),
                             figure(ours["mean_ms"]), figure(scan["mean_ms"]),
                             approximate([peer for peer in hnsw if peer["label"] == DEFAULT_HNSW]),
                             approximate([peer for peer in hnsw if peer["label"] != DEFAULT_HNSW]),
                             *(large_report.side_by_side(chord) if chord else ["", ""])])
        for workload, suffix, where in ((workloads.BLENDS["2m"], "vectorchord", ""),
                                        (workloads.BLENDS["10m"], "disk", ", from disk")):
            if result := self.load(f"{workload.name}-{suffix}"):
                rows.append([workload.title + where, large_report.exact_ms(result), "", "", "",
                             *large_report.side_by_side(result)])
        return table(["10 nearest, in ms", "omnihist (100%)", "Exact scan", "HNSW, default",
                      "HNSW, tuned", "omnihist (95%)", "VectorChord (95%)"], rows)

    def estimates(self) -> str:
        name = workloads.BLENDS["10m"].name
        growth, builds, disk = (self.load(f"{name}-{suffix}")
                                for suffix in ("growth", "builds", "disk"))
        if growth and builds and disk:
            return large_report.estimates_table(growth, builds, disk)
        return NOT_MEASURED

    def builds(self) -> str:
        rows = []
        for workload in workloads.BUILD_WORKLOADS:
            if result := self.load(f"{workload.dataset}-build"):
                for title, key, unit in (("time, s", "seconds", 1), ("size, MiB", "bytes", MIB)):
                    ours, hnsw = result["omnihist"][key] / unit, result["hnsw"][key] / unit
                    rows.append([f"{workload.title}: {title}", figure(ours), figure(hnsw),
                                 times(hnsw / ours)])
        return table(["Build", "omnihist", "HNSW", "HNSW / omnihist"], rows)

    def inserts(self) -> str:
        if not (result := self.load("fashion-inserts")):
            return NOT_MEASURED
        engines = result["engines"]
        rows = [[engine["label"], f"{engine['rows']:,}", figure(engine["mean_ms"]),
                 figure(engine["worst_ms"]), figure(engine["wal_bytes"]),
                 times(engines["hnsw"]["mean_ms"] / engine["mean_ms"])
                 if key.startswith("omnihist") and "hnsw" in engines else ""]
                for key, engine in engines.items()]
        return (table(["Index", "Rows", "Mean, ms", "Worst, ms", "WAL a row, bytes",
                       "HNSW / omnihist"], rows)
                + "\n\nA query on the index so grown takes "
                + f"{figure(result['query']['mean_ms'])} ms.")

    def scale(self) -> str:
        results = [result for workload in workloads.SCALE_WORKLOADS
                   if (result := self.load(workload.name))]
        rows = [[title, *map(figure, values),
                 times(values[1] / values[0]) if len(values) == 2 and values[0] > 0 else ""]
                for title, values in (
                    ("Build, s", [each["build"]["seconds"] for each in results]),
                    ("Peak memory, MiB", [each["peak_bytes"] / MIB for each in results]),
                    ("Index, MiB", [each["build"]["bytes"] / MIB for each in results]),
                    ("Query, ms", [each["query"]["mean_ms"] for each in results])) if values]
        return table(["", *(f"{each['rows']:,} rows" for each in results), "Growth"], rows)

    def plot(self) -> None:
        panels = [(workload.title, result["timings"]) for workload in workloads.QUERY_WORKLOADS
                  if workload.plotted and (result := self.load(workload.name))]
        try:
            from matplotlib.figure import Figure
        except ImportError:
            progress("skipped the plot: matplotlib is not installed")
            return
        if result := self.load("selectivities"):
            filters.plot(result, self.page.parent / "images/selectivities.svg")
        if result := self.load("permissions"):
            permissions.plot(result, self.page.parent / "images/permissions.svg")
        if curves := self.by_title(workloads.RECALL_WORKLOADS, "recall"):
            recall_report.plot(curves, self.page.parent / "images/recall.svg")
        if not panels:
            return
        drawing = Figure(figsize=(4 * len(panels), 3.6), layout="constrained")
        for number, (title, timings) in enumerate(panels, 1):
            axes = drawing.add_subplot(1, len(panels), number, title=title, yscale="log",
                                       xlabel="recall", ylabel="mean latency, ms")
            series: dict[str, list[Result]] = {}
            for timing in timings:
                series.setdefault(timing["label"].split(", ef_search")[0], []).append(timing)
            for label, points in series.items():
                style = {"omnihist": "C3*", "HNSW": "C0o-", "HNSW, iterative": "C9D",
                         "FAISS flat": "C2^"}.get(label, "C7s")
                axes.plot([each["recall"] for each in points], [each["mean_ms"] for each in points],
                          style, label=label, markersize=14 if label == "omnihist" else 6)
            axes.margins(0.1)
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
        save_svg(drawing, self.page.with_suffix(".svg"))
