"""The tables of docs/internals/writes.md, from the results of writes.py."""

from typing import Any

from .manual import figure, page_for, times, write_region
from .report import Report, Row, table

ENGINES = {"omnihist": "omnihist", "hnsw": "HNSW", "none": "no index"}

# Of the waits, those that took at least this share of the samples are listed.
NOTABLE_WAIT = 0.02


def stall(title: str, inserts: dict[str, Any]) -> Row:
    return [f"{title}, {inserts['rows']:,} rows: worst statement over the median",
            f"{figure(inserts['worst_ms'])} / {figure(inserts['median_ms'])} ms",
            times(inserts["worst_ms"] / inserts["median_ms"])]


def during_updates(title: str, what: str, updates: dict[str, Any]) -> Row:
    return [f"{title} while {updates['updated']:,} of {updates['rows']:,} {what} are updated, "
            "over quiet time", f"{figure(updates['busy_ms'])} / {figure(updates['quiet_ms'])} ms",
            times(updates["busy_ms"] / updates["quiet_ms"])]


def growth_rows(result: dict[str, Any]) -> list[Row]:
    rows = [stall("omnihist, 30 dimensions", result),
            stall("no index, 30 dimensions", result["unindexed"])]
    for state, title in (("grown", "afterwards"), ("vacuumed", "after VACUUM")):
        for what, key, unit, scale in (("Query", "query_ms", "ms", 1),
                                       ("Size", "bytes", "MiB", 1 << 20)):
            now, fresh = result[state][key] / scale, result["fresh"][key] / scale
            rows.append([f"{what} {title}, over a fresh build's",
                         f"{figure(now)} / {figure(fresh)} {unit}", times(now / fresh)])
    return rows


def vector_rows(result: dict[str, Any]) -> list[Row]:
    inserts = result["inserts"]
    ours, theirs = (inserts[name]["rows"] / inserts[name]["seconds"]
                    for name in ("omnihist", "hnsw"))
    rows = [stall(f"{ENGINES[name]}, embeddings", each) for name, each in inserts.items()]
    rows.append(["Embeddings inserted a second, all merging counted, over HNSW",
                 f"{figure(ours)} / {figure(theirs)}", times(ours / theirs)])
    return rows + [during_updates(f"{ENGINES[name]}: query", "embeddings", each)
                   for name, each in result["updates"].items()]


def update_rows(result: dict[str, Any]) -> list[Row]:
    return [during_updates(f"MiniLM, {each['kind']}: query",
                           {"metadata": "rows' metadata"}.get(each["change"], each["change"]), each)
            for each in result["updates"]]


def timeout_rows(result: dict[str, Any]) -> list[Row]:
    return [[f"Inserts cancelled by a timeout of 40 ms, {title}",
             f"{result[name]:,} of {result['statements']:,}", ""]
            for name, title in (("workers", "with workers"), ("alone", "without"))]


def client_rows(result: dict[str, Any]) -> list[Row]:
    return [[label, str(each["clients"]), figure(each["rows_a_second"]),
             ", ".join(f"{event} {share:.0%}" for event, share in each["waits"].items()
                       if event != "none" and share >= NOTABLE_WAIT)]
            for name, label in ENGINES.items() for each in result[name]]


def publish(report: Report, full_size: bool) -> str:
    """Writes the tables into the manual, and returns them."""
    rows = []
    for name, rows_of in (("writes-growth", growth_rows), ("writes-vectors", vector_rows),
                          ("writes-updates", update_rows), ("writes-timeouts", timeout_rows)):
        if result := report.load(name):
            rows += rows_of(result)
    clients = report.load("writes-clients")
    tables = {"writes": table(["Measure", "Figures", "Ratio"], rows),
              "writers": table(["Index", "Clients", "Rows a second", "Waits"],
                               client_rows(clients) if clients else [])}
    page = page_for("docs/internals/writes.md", full_size)
    for name, content in tables.items():
        write_region(page, name, content)
    return "\n\n".join(tables.values())
