"""Runs VectorDBBench on the MiniLM embeddings in a private cluster, with omnihist's client and with
the harness's own for pgvector, and writes the tables of docs/benchmarks.md."""

import argparse
import os
import sys
import tempfile
import time
from contextlib import nullcontext
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Optional

from pydantic import SecretStr
from vectordb_bench.backend.assembler import Assembler
from vectordb_bench.backend.cases import CaseType
from vectordb_bench.backend.clients import DB
from vectordb_bench.backend.clients.pgvector.config import PgVectorConfig, PgVectorHNSWConfig
from vectordb_bench.backend.data_source import DatasetSource
from vectordb_bench.metric import Metric
from vectordb_bench.models import CaseConfig, ConcurrencySearchConfig, TaskConfig, TaskStage

from .. import datasets, embeddings, manual
from ..common import MIB, Failed, progress
from ..server import Server, Table, running
from . import dataset
from .client import OmnihistConfig, plugged_in

TABLE = Table("vectors", "vector")
INDEX = "pgvector_index"  # the harness's name for it
CLIENTS = os.cpu_count() or 1
# Some passages occur twice, and the harness takes the other of two tied rows for a wrong one.
LEAST_EXACT_RECALL = 0.999

# Each index, with the settings under which it is searched.
INDEXES = {
    "omnihist": {"omnihist, exact" if recall == 1 else f"omnihist, recall {recall}":
                 OmnihistConfig(recall=recall) for recall in (1, 0.99, 0.95)},
    "HNSW": {f"HNSW, ef_search {size}": PgVectorHNSWConfig(m=16, ef_construction=64, ef_search=size)
             for size in (100, 200, 400)},
}


@dataclass
class Harness:
    server: Server
    data: dict[str, Any]
    arguments: argparse.Namespace

    def run(self, config: Any, share: Optional[float], *stages: TaskStage) -> Metric:
        connection = PgVectorConfig(host=str(self.server.directory / "server"), db_name="postgres",
                                    password=SecretStr(""), table_name=TABLE.name)
        load = ConcurrencySearchConfig(num_concurrency=[CLIENTS],
                                       concurrency_duration=self.arguments.seconds)
        case = CaseConfig(case_id=CaseType.PerformanceCustomDataset, k=self.arguments.k,
                          custom_case=dataset.case(self.data, share),
                          concurrency_search_config=load)
        task = TaskConfig(db=DB.PgVector, db_config=connection, db_case_config=config,
                          case_config=case, stages=list(stages))
        # A custom data set is read where it lies, whatever source is named.
        runner = Assembler.assemble("bench", task, DatasetSource.S3)
        with plugged_in() if isinstance(config, OmnihistConfig) else nullcontext():
            return runner.run(drop_old=TaskStage.DROP_OLD in stages)

    def load(self, name: str, config: Any) -> list[str]:
        """Loads the table for a filtered case, so that it has the labels and serves every case.
        Then does what autovacuum soon would. Returns a row of the table of builds."""
        progress(f"loading the table and building {name}")
        result = self.run(config, dataset.SHARES[-1], TaskStage.DROP_OLD, TaskStage.LOAD)
        if result.inserted_count != self.data["size"]:
            raise Failed(f"{result.inserted_count} rows of {self.data['size']} were loaded")
        self.server.admin.execute(f"VACUUM ANALYZE {TABLE.name}")
        self.server.warm(TABLE)
        return [name, *map(manual.figure, (result.insert_duration, result.optimize_duration,
                                           self.server.size(INDEX) / MIB))]

    def index_scans(self) -> int:
        """Waits for the harness's connections to end, which is when they report their counts."""
        while self.server.admin.value("""SELECT count(*) > 1 FROM pg_stat_activity
                                         WHERE backend_type = 'client backend'"""):
            time.sleep(0.1)
        return int(self.server.admin.value("SELECT pg_stat_get_numscans(%s::regclass)", INDEX))

    def search(self, name: str, config: Any, share: Optional[float]) -> list[str]:
        """Returns a row of the table of searches, without its first column."""
        scans = self.index_scans()
        result = self.run(config, share, TaskStage.SEARCH_CONCURRENT, TaskStage.SEARCH_SERIAL)
        # A prepared statement's first few plans may differ from the rest.
        queries = result.qps * self.arguments.seconds + embeddings.QUERIES
        if self.index_scans() - scans < queries / 2:
            name += " (index not used)"
        progress(f"{title(share)}, {name}: {result.qps:.0f} a second, recall {result.recall}")
        if isinstance(config, OmnihistConfig) and config.recall == 1 \
                and result.recall < LEAST_EXACT_RECALL:
            raise Failed(f"an exact search has a recall of {result.recall}")
        return [name, manual.figure(result.qps), f"{result.serial_latency_p50 * 1000:.1f}",
                f"{result.serial_latency_p99 * 1000:.1f}", f"{result.recall:.3f}"]


def title(share: Optional[float]) -> str:
    return "No filter" if share is None else f"A label of {share:.0%}"


def measure(harness: Harness) -> str:
    """Returns the tables in Markdown."""
    builds = []
    searches: dict[Optional[float], list[list[str]]] = {share: [] for share in dataset.SHARES}
    for index, settings in INDEXES.items():
        builds.append(harness.load(index, next(iter(settings.values()))))
        for share, rows in searches.items():
            for name, config in settings.items():
                rows.append(["" if rows else title(share), *harness.search(name, config, share)])
    return "\n\n".join([
        f"VectorDBBench {metadata.version('vectordb-bench')}, the {harness.arguments.k} nearest of "
        f"{harness.data['size']:,} rows, {CLIENTS} clients for {harness.arguments.seconds} s:",
        manual.markdown_table(
            ["Case", "Engine", "Queries a second", "Median, ms", "p99, ms", "Recall"],
            [row for rows in searches.values() for row in rows]),
        manual.markdown_table(["Index", "Loading, s", "Build, s", "Size, MiB"], builds)])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bench.vectordbbench", description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="share of the rows to use")
    parser.add_argument("--k", type=int, default=100, help="rows a query asks for (default 100)")
    parser.add_argument("--seconds", type=int, default=10,
                        help="of concurrent queries for each line of the table (default 10)")
    arguments = parser.parse_args()
    if not 0 < arguments.scale <= 1 or arguments.k < 1 or arguments.seconds < 1:
        parser.error("--scale must be above 0 and at most 1, and --k and --seconds at least 1")

    with tempfile.TemporaryDirectory(prefix="omnihist.") as folder:
        progress("writing the data set")
        rows = datasets.scaled(embeddings.MODELS["minilm"].rows, arguments.scale)
        data = dataset.write(Path(folder), *embeddings.load("minilm", rows)[:2], arguments.k)
        with running() as server:
            if not server.has_pgvector:
                raise Failed("pgvector is not installed")
            tables = measure(Harness(server, data, arguments))
    page = manual.page_for("docs/benchmarks.md", full_size=arguments.scale == 1)
    manual.write_region(page, "vectordbbench", tables)
    print(f"{tables}\n\nWritten to {page}")


if __name__ == "__main__":
    try:
        main()
    except Failed as failure:
        sys.exit(f"FAILED: {failure}")
