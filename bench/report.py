"""Keeps the latest result of each benchmark, and writes the tables and the plot from them."""

import json
from typing import Any, Optional

from . import filters, workloads
from .common import MIB, SOURCE, progress
from .manual import figure, markdown_table, page_for, write_region

Result = dict[str, Any]
Row = list[str]


def against(ratio: float, target: Optional[float], at_most: bool = False) -> Row:
    if target is None:
        return [f"{figure(ratio)}x", ""]
    met = ratio <= target if at_most else ratio >= target
    return [f"{figure(ratio)}x", f"{target:g}x: {'met' if met else '**missed**'}"]


def with_origin(content: str, results: list[Result]) -> str:
    if not results:
        return "Not measured."
    sources = dict.fromkeys(f"Measured by `{result['command']}` on {result['machine']}."
                            for result in results)
    return "\n".join([content, "", *sources])


def table(header: Row, rows: list[Row], results: list[Result]) -> str:
    return with_origin(markdown_table(header, rows), results)


class Report:
    def __init__(self, full_size: bool, machine: str, command: str) -> None:
        self.origin = {"machine": machine, "command": command}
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

    def write_page(self) -> None:
        for name, content in self.sections().items():
            write_region(self.page, name, content)
        write_region(self.readme, "headline", self.headline())
        write_region(self.sharding, "sharding", self.per_row())

    def sections(self) -> dict[str, str]:
        return {"queries": self.queries("queries"), "conditions": self.queries("conditions"),
                "builds": self.builds(), "inserts": self.inserts(), "scale": self.scale(),
                "tenants": self.tenants(), "shares": self.shares()}

    def tenants(self) -> str:
        results = [result for name in ("tenants-200k", "tenants-2m") if (result := self.load(name))]
        return with_origin(filters.tenant_table(results), results)

    def shares(self) -> str:
        result = self.load("selectivities")
        return with_origin(filters.share_table(result), [result]) if result else "Not measured."

    def queries(self, section: str) -> str:
        def cells(timing: Result) -> Row:
            return [figure(timing["mean_ms"]), figure(timing["p99_ms"]), f"{timing['recall']:.3f}"]

        rows, results = [], []
        for workload in workloads.QUERY_WORKLOADS:
            if workload.section == section and (result := self.load(workload.name)):
                results.append(result)
                ours, *peers = result["timings"]
                rows.append([workload.title, "**omnihist**", *cells(ours), "", "",
                             figure(result["floor_ms"])])
                rows += [["", peer["label"], *cells(peer),
                          *against(peer["mean_ms"] / ours["mean_ms"], peer["target"]), ""]
                         for peer in peers]
        return table(["Workload", "Engine", "Mean, ms", "p99, ms", "Recall", "omnihist's speed",
                      "Target", "Floor, ms"], rows, results)

    def headline(self) -> str:
        rows = []
        for workload in workloads.QUERY_WORKLOADS:
            if workload.headline and (result := self.load(workload.name)):
                ours, *peers = result["timings"]
                scan = peers[0]
                rival = next((peer for peer in peers if peer["label"] == workload.headline), None)
                rows.append([workload.title, f"**{figure(ours['mean_ms'])}**",
                             figure(scan["mean_ms"]),
                             *([figure(rival["mean_ms"]),
                                f"{rival['recall']:.1%}, {rival['label']}"]
                               if rival else ["", ""])])
        return markdown_table(["10 nearest, in ms", "omnihist", "Exact scan", "Approximate index",
                               "Its recall"], rows)

    def per_row(self) -> str:
        rows = []
        for workload in workloads.BUILD_WORKLOADS + workloads.SCALE_WORKLOADS[-1:]:
            if result := self.load(workload.name):
                ours = result["query"] if "query" in result else result["timings"][0]
                rows.append([workload.title, f"{result['rows']:,}",
                             figure(result["build"]["bytes"] / result["rows"]),
                             figure(1e6 * ours["mean_ms"] / result["rows"])])
        return markdown_table(["Workload", "Rows", "*b*, bytes", "*t*, ns"], rows)

    def builds(self) -> str:
        rows, results = [], []
        for workload in workloads.BUILD_WORKLOADS:
            if result := self.load(f"{workload.dataset}-build"):
                results.append(result)
                for title, key, unit, target in (
                        ("time, s", "seconds", 1, workloads.BUILD_SPEEDUP),
                        ("size, MiB", "bytes", MIB, workloads.BUILD_SHRINKAGE)):
                    ours, hnsw = result["omnihist"][key] / unit, result["hnsw"][key] / unit
                    rows.append([f"{workload.title}: {title}", figure(ours), figure(hnsw),
                                 *against(hnsw / ours, target)])
        return table(["Build", "omnihist", "HNSW", "HNSW / omnihist", "Target"], rows, results)

    def inserts(self) -> str:
        if not (result := self.load("fashion-inserts")):
            return table([], [], [])
        engines = result["engines"]
        rows = [[engine["label"], f"{engine['rows']:,}", figure(engine["mean_ms"]),
                 figure(engine["worst_ms"]), figure(engine["wal_bytes"]),
                 *(against(engines["hnsw"]["mean_ms"] / engine["mean_ms"], workloads.INSERT_SPEEDUP)
                   if key.startswith("omnihist") and "hnsw" in engines else ["", ""])]
                for key, engine in engines.items()]
        return (table(["Index", "Rows", "Mean, ms", "Worst, ms", "WAL a row, bytes",
                       "HNSW / omnihist", "Target"], rows, [result])
                + f"\nA query on the index so grown takes {figure(result['query']['mean_ms'])} ms.")

    def scale(self) -> str:
        results = [result for workload in workloads.SCALE_WORKLOADS
                   if (result := self.load(workload.name))]
        rows = []
        for title, values, target in (
                ("Build, s", [each["build"]["seconds"] for each in results],
                 workloads.SCALE_BUILD_GROWTH),
                ("Peak memory, MiB", [each["peak_bytes"] / MIB for each in results], None),
                ("Index, MiB", [each["build"]["bytes"] / MIB for each in results], None),
                ("Query, ms", [each["query"]["mean_ms"] for each in results],
                 workloads.SCALE_QUERY_GROWTH)):
            growth = ["", ""]
            if len(values) == 2 and values[0] > 0:
                growth = against(values[1] / values[0], target, at_most=True)
            rows.append([title, *map(figure, values), *growth])
        return table(["", *(f"{each['rows']:,} rows" for each in results), "Growth", "At most"],
                     rows, results)

    def plot(self) -> None:
        panels = [(workload.title, result["timings"]) for workload in workloads.QUERY_WORKLOADS
                  if workload.plotted and (result := self.load(workload.name))]
        try:
            from matplotlib import rc_context
            from matplotlib.figure import Figure
        except ImportError:
            progress("skipped the plot: matplotlib is not installed")
            return
        if result := self.load("selectivities"):
            filters.plot(result, self.page.parent / "images/selectivities.svg")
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
        with rc_context({"svg.fonttype": "none", "svg.hashsalt": "omnihist"}):
            drawing.savefig(self.page.with_suffix(".svg"), metadata={"Date": None})
