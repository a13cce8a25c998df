"""Filtered searches beside a B-tree or GIN with a sort, and beside HNSW with iterative scans."""

from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np

from . import wire
from .common import MIB, Failed, Skipped, progress
from .datasets import Dataset
from .engines import Answer
from .manual import figure, markdown_table, save_svg, times
from .measure import Trial, take_turns
from .server import Index, Server, Table

Result = dict[str, Any]

TENANT_ROWS = 200
SHARES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
KINDS = ("integer", "tag", "jsonb")
RELATIONS = ("unrelated", "related")

# An HNSW index of more rows takes longer to build than all other benchmarks together.
MAX_HNSW_ROWS = 500_000

OURS = "omnihist"
UNLISTED = "omnihist, attribute histograms off"
SORTED = "index and sort"
SCANNED = "sequential scan"
ITERATIVE = "HNSW, iterative"

# For each engine, the suffix of its table, the node that its plan must have, and its settings.
ENGINES = {
    OURS: ("", "Order By", ()),
    UNLISTED: ("", "Order By", ("omnihist.enable_attribute_histograms=off",)),
    SORTED: ("_peer", "Index Cond", ("enable_seqscan=off",)),
    SCANNED: ("_peer", "Seq Scan", ("enable_indexscan=off", "enable_bitmapscan=off")),
    ITERATIVE: ("_peer", "Order By", ("enable_sort=off", "hnsw.iterative_scan=strict_order")),
}


class FilteredEngine:
    """Asks for the 10 nearest under a condition that differs from query to query."""

    def __init__(self, server: Server, data: Dataset, label: str, table: str,
                 conditions: list[str]) -> None:
        suffix, node, settings = ENGINES[label]
        # Adding zero hides the order from HNSW.
        distance = "(object <-> $1) + 0" if label in (SORTED, SCANNED) else "object <-> $1"
        self.label = label
        self.session = server.connect(settings)
        self.session.touch(Table(table + suffix, "vector"))
        self.types = server.type_oids("vector")
        self.vectors = wire.encode("vector", data.queries)
        self.statements = [f"SELECT id FROM {table}{suffix} WHERE {condition} "
                           f"ORDER BY {distance} LIMIT 10".encode() for condition in conditions]
        plan = b"\n".join(self.session.timed(b"EXPLAIN " + self.statements[0], self.vectors[:1],
                                             self.types)[1]).decode()
        if node not in plan:
            raise Failed(f"the plan of {label} has no {node}:\n{plan[:400]}")

    def ask(self, query: int) -> Answer:
        seconds, ids = self.session.timed(self.statements[query], [self.vectors[query]], self.types)
        return seconds, tuple(int.from_bytes(value, "big") for value in ids)

    def close(self) -> None:
        self.session.close()


def compare(server: Server, data: Dataset, table: str, labels: list[str], conditions: list[str],
            matching: Callable[[int], np.ndarray], seconds: float) -> Result:
    """Each engine's mean time and recall. "matching" gives the ids that pass a query's filter."""
    with ExitStack() as stack:
        trials = [Trial([stack.enter_context(closing(FilteredEngine(
            server, data, label, table, conditions)))], len(conditions)) for label in labels]
        take_turns(trials, seconds)

    def recall(query: int, ids: tuple[int, ...]) -> float:
        rows = matching(query)
        distances = np.linalg.norm(data.objects[rows] - data.queries[query], axis=1)
        due = min(10, len(rows))
        near = rows[distances <= np.partition(distances, due - 1)[due - 1] * (1 + 1e-5)]
        return float(np.isin(ids, near).sum() / due)

    result = {}
    for label, trial in zip(labels, trials):
        found = float(np.mean([recall(*answer) for answer in sorted(trial.answers)[:20]]))
        if found != 1 and label != ITERATIVE:
            raise Failed(f"{label} has a recall of {found} under {conditions[0]}")
        result[label] = {"mean_ms": 1000 * float(np.mean(trial.seconds)), "recall": found}
    columns = "".join(f"{each['mean_ms']:9.3f}" for each in result.values())
    progress(f"    {conditions[0][:44]:44}{columns}")
    return result


def make_tables(server: Server, data: Dataset, name: str, columns: str, filters: str,
                peer_indexes: list[str]) -> tuple[Index, list[str]]:
    """One table for omnihist and one for its peers. Returns our index, and the peer of HNSW."""
    if not server.has_pgvector:
        raise Skipped("pgvector is not installed")
    source, ours, peer = (Table(each, "vector") for each in (data.name, name, f"{name}_peer"))
    server.load(source, data)
    for table in (ours, peer):
        server.drop_table(table.name)
        server.admin.execute(f"""CREATE TABLE {table.name} AS
                                 SELECT id, object, {columns} FROM {source.name}""")
        server.admin.execute(f"VACUUM ANALYZE {table.name}")
    index = Index(f"{name}_omnihist", f"omnihist (object, {filters})")
    server.build(ours, index)
    with_hnsw = len(data.objects) <= MAX_HNSW_ROWS
    for number, definition in enumerate(peer_indexes + ["hnsw (object vector_l2_ops)"] * with_hnsw):
        server.build(peer, Index(f"{peer.name}_{number}", definition))
    for table in (ours, peer):
        server.warm(table)
    return index, [ITERATIVE] * with_hnsw


def tenants(server: Server, data: Dataset, seconds: float) -> Result:
    """Tenants of one size, whose rows are scattered over the table and the space."""
    rows = len(data.objects)
    count = rows // TENANT_ROWS
    index, hnsw = make_tables(server, data, "tenants", f"mod(id, {count}) AS tenant, lot",
                              "tenant, lot", ["btree (tenant)"])
    asked = np.random.default_rng(5).integers(count, size=len(data.queries))
    timings = compare(server, data, "tenants", [OURS, UNLISTED, SORTED, *hnsw],
                      [f"tenant = {tenant}" for tenant in asked],
                      lambda query: np.arange(asked[query], rows, count), seconds)
    return {"rows": rows, "timings": timings, "build": asdict(server.builds[index.name])}


def selectivities(server: Server, data: Dataset, seconds: float) -> Result:
    """Each row has two ranks, one at random and one by cluster. A filter keeps a range of ranks,
    which a tag and a jsonb key name as well."""
    rows = len(data.objects)
    widths = [max(1, round(share * rows)) for share in SHARES]
    ranks = {"unrelated": np.arange(rows), "related": data.filters["category"]}
    columns, peer_indexes = [], []
    for relation, rank in zip(RELATIONS, ("id", "category")):
        tags = ", ".join(f"'{level}:' || {rank} / {width}" for level, width in enumerate(widths))
        pairs = ", ".join(f"'k{level}', {rank} / {width}" for level, width in enumerate(widths))
        columns += [f"{rank} AS {relation}_integer", f"ARRAY[{tags}] AS {relation}_tag",
                    f"jsonb_build_object({pairs}) AS {relation}_jsonb"]
        peer_indexes += [f"btree ({relation}_integer)", f"gin ({relation}_tag)",
                         f"gin ({relation}_jsonb jsonb_path_ops)"]
    _, hnsw = make_tables(server, data, "shares", ", ".join(columns),
                          ", ".join(column.split()[-1] for column in columns), peer_indexes)

    def condition(kind: str, level: int, group: int) -> str:
        return {"integer": f"BETWEEN {group * widths[level]} AND {(group + 1) * widths[level] - 1}",
                "tag": f"@> '{{{level}:{group}}}'",
                "jsonb": f"""@> '{{"k{level}": {group}}}'"""}[kind]

    points = []
    for relation in RELATIONS:
        for kind in KINDS:
            for level, width in enumerate(widths):
                groups = np.random.default_rng(5).integers(rows // width, size=len(data.queries))
                timings = compare(
                    server, data, "shares", [OURS, SORTED, SCANNED, *hnsw],
                    [f"{relation}_{kind} {condition(kind, level, group)}" for group in groups],
                    lambda query: np.flatnonzero(ranks[relation] // width == groups[query]),
                    seconds / 4)
                points.append({"relation": relation, "kind": kind, "share": SHARES[level],
                               "timings": timings})
    return {"rows": rows, "points": points}


def tenant_table(results: list[Result]) -> str:
    def cell(timing: Optional[Result]) -> str:
        if timing is None:
            return ""
        recall = f" (recall {timing['recall']:.2f})" if timing["recall"] < 1 else ""
        return figure(timing["mean_ms"]) + recall

    return markdown_table(
        ["A tenant of 200 rows, ms", *(f"of {result['rows']:,}" for result in results)],
        [[label.replace("index", "B-tree"), *(cell(each["timings"].get(label)) for each in results)]
         for label in (OURS, UNLISTED, SORTED, ITERATIVE)]
        + [["omnihist's build, s", *(figure(each["build"]["seconds"]) for each in results)],
           ["omnihist's size, MiB", *(figure(each["build"]["bytes"] / MIB) for each in results)]])


def series(result: Result, relation: str, kind: str) -> list[Result]:
    return [point["timings"] for point in result["points"]
            if (point["relation"], point["kind"]) == (relation, kind)]


def share_table(result: Result) -> str:
    def speed(timings: Result) -> str:
        best = min(timings[label]["mean_ms"] for label in (SORTED, SCANNED))
        return times(best / timings[OURS]["mean_ms"])

    return markdown_table(
        ["Speed over the best other exact plan", *(f"{100 * share:g}%" for share in SHARES)],
        [[f"{kind}, {relation}", *map(speed, series(result, relation, kind))]
         for relation in RELATIONS for kind in KINDS])


def plot(result: Result, path: Path) -> None:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(11, 6), layout="constrained")
    panels = drawing.subplots(len(RELATIONS), len(KINDS), sharex=True, sharey=True)
    for relation, row in zip(RELATIONS, panels):
        for kind, axes in zip(KINDS, row):
            points = series(result, relation, kind)
            for label, style in ((OURS, "C3*-"), (SORTED, "C2^-"), (SCANNED, "C7s-"),
                                 (ITERATIVE, "C9D:")):
                if label in points[0]:
                    axes.loglog([100 * share for share in SHARES],
                                [point[label]["mean_ms"] for point in points], style, label=label)
            axes.set(title=f"{kind}, {relation} to the vectors", xlabel="rows that pass, %",
                     ylabel="mean latency, ms")
            axes.label_outer()
            axes.grid(alpha=0.3)
    panels[0][0].legend(fontsize="small")
    save_svg(drawing, path)
