"""A private cluster, with the tables and indexes that are measured."""

import os
import select
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator, Optional, Sequence

import psycopg

from . import wire
from .common import MIB, SOURCE, Failed, Skipped, progress
from .datasets import PGVECTOR_TYPES, Dataset

MEMORY_MIB = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // MIB
SETTINGS = {
    "shared_buffers": f"{min(4096, MEMORY_MIB // 4)}MB",
    "maintenance_work_mem": f"{min(2048, MEMORY_MIB // 8)}MB",
    "max_parallel_workers_per_gather": "0",
    "min_wal_size": "4GB",
    "max_wal_size": "16GB",
    "checkpoint_timeout": "1h",
    "autovacuum": "off",
    "jit": "off",
}
CONTRIB = ("pg_prewarm", "pageinspect", "btree_gist", "cube", "fuzzystrmatch", "pg_trgm")

# A table, its TOAST table, and their indexes.
RELATIONS = """
    WITH heaps AS (SELECT unnest(ARRAY[oid, nullif(reltoastrelid, 0)]) AS oid
                   FROM pg_class WHERE oid = %s::regclass)
    SELECT oid::regclass AS relation FROM heaps WHERE oid IS NOT NULL
    UNION ALL
    SELECT indexrelid FROM pg_index JOIN heaps ON indrelid = oid"""


@dataclass(frozen=True)
class Table:
    name: str
    type: str
    inline: bool = False


@dataclass(frozen=True)
class Index:
    name: str
    definition: str


@dataclass
class Build:
    seconds: float
    bytes: int


class Session:
    def __init__(self, socket: Path, settings: Sequence[str] = ()) -> None:
        self.connection = psycopg.connect(
            host=str(socket), hostaddr="", port=5432, user="postgres", dbname="postgres",
            options="", autocommit=True, prepare_threshold=None)
        self.pid = self.connection.info.backend_pid
        for setting in settings:
            self.value("SELECT set_config(%s, %s, false)", *setting.split("=", 1))

    def execute(self, statement: str, *parameters: Any) -> psycopg.Cursor[Any]:
        return self.connection.execute(statement, parameters or None)

    def value(self, statement: str, *parameters: Any) -> Any:
        row = self.execute(statement, *parameters).fetchone()
        return row and row[0]

    def timed(self, statement: bytes, values: list[bytes],
              types: list[int]) -> tuple[float, list[bytes]]:
        """Sends encoded parameters straight to libpq, so that little of the time is Python's.
        Returns the seconds, and the first column in binary."""
        formats = [1] * len(values)
        began = time.perf_counter()
        result = self.connection.pgconn.exec_params(statement, list(values), types, formats, 1)
        seconds = time.perf_counter() - began
        if result.error_message:
            raise Failed(result.error_message.decode())
        return seconds, [result.get_value(row, 0) or b"" for row in range(result.ntuples)]

    def copy(self, statement: str, pieces: Iterator[bytes]) -> None:
        """Sends each piece before making the next: libpq moves its whole backlog at every write."""
        libpq = self.connection.pgconn
        with self.connection.cursor().copy(statement) as copy:
            for piece in pieces:
                copy.write(piece)
                while libpq.flush():
                    select.select([], [libpq.socket], [])

    def touch(self, table: Table) -> None:
        """Reads every page in this backend, which otherwise takes a fault the first time."""
        self.execute(f"""SELECT count(get_raw_page(relation::text, block)) FROM ({RELATIONS}) parts,
            generate_series(0, pg_relation_size(relation) / 8192 - 1) AS block""", table.name)

    def close(self) -> None:
        self.connection.close()


class Server:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.builds: dict[str, Build] = {}
        self.start()
        self.has_pgvector = bool(self.admin.value(
            "SELECT true FROM pg_available_extensions WHERE name = 'vector'"))
        self.create_extensions()

    def create_extensions(self) -> None:
        optional = ("vector", "omnihist_vector") if self.has_pgvector else ()
        for extension in (*CONTRIB, "omnihist", *optional):
            self.admin.execute(f"CREATE EXTENSION IF NOT EXISTS {extension}")

    def start(self, **settings: str) -> None:
        """Starts or restarts the server."""
        if has_vectorchord():
            settings["shared_preload_libraries"] = "vchord"
        control(self.directory, *(f"-c{name}={value}"
                                  for name, value in (SETTINGS | settings).items()), "start")
        self.admin = self.connect()

    def connect(self, settings: Sequence[str] = ()) -> Session:
        return Session(self.directory / "server", settings)

    def type_oids(self, *names: str) -> list[int]:
        return [self.admin.value("SELECT %s::regtype::oid", name) for name in names]

    def size(self, relation: str) -> int:
        return int(self.admin.value("SELECT pg_relation_size(%s::regclass)", relation))

    def create_table(self, table: Table, data: Dataset) -> None:
        column = table.type
        if table.type in PGVECTOR_TYPES:
            if not self.has_pgvector:
                raise Skipped("pgvector is not installed")
            column += f"({data.objects.shape[1]})"
        self.drop_table(table.name)
        self.admin.execute(
            f"CREATE TABLE {table.name} (id integer, object {column}, category int, lot int)")
        if table.inline:
            self.admin.execute(f"ALTER TABLE {table.name} ALTER object SET STORAGE PLAIN")

    def drop_table(self, name: str) -> None:
        self.admin.execute(f"DROP TABLE IF EXISTS {name}")

    def load(self, table: Table, data: Dataset) -> None:
        """Loads the table, unless its comment shows that it holds these very rows."""
        if data.fingerprint == self.admin.value(
                "SELECT obj_description(to_regclass(%s), 'pg_class')", table.name):
            return
        with self.admin.connection.transaction():
            self.create_table(table, data)
            progress(f"loading {len(data.objects):,} rows into {table.name}")
            self.admin.copy(f"COPY {table.name} FROM STDIN (FORMAT binary, FREEZE)",
                            wire.copy_stream(data, table.type))
            self.admin.execute(f"COMMENT ON TABLE {table.name} IS '{data.fingerprint}'")
        self.admin.execute(f"VACUUM ANALYZE {table.name}")

    def build(self, table: Table, index: Index, session: Optional[Session] = None) -> None:
        """Builds the index unless it exists, and notes the time and size in "builds". The index's
        comment keeps the time for a later run on the same cluster."""
        if seconds := self.admin.value("SELECT obj_description(to_regclass(%s), 'pg_class')",
                                       index.name):
            self.builds[index.name] = Build(float(seconds), self.size(index.name))
        if self.admin.value("SELECT to_regclass(%s)", index.name):
            return
        progress(f"building {index.name}")
        self.warm(table)
        began = time.perf_counter()
        (session or self.admin).execute(
            f"CREATE INDEX {index.name} ON {table.name} USING {index.definition}")
        build = self.builds[index.name] = Build(time.perf_counter() - began, self.size(index.name))
        self.admin.execute(f"COMMENT ON INDEX {index.name} IS '{build.seconds}'")
        progress(f"built {index.name} in {build.seconds:.2f} s, {build.bytes / MIB:.1f} MiB")

    def warm(self, table: Table) -> None:
        """Leaves the table, its TOAST table and their indexes in memory, with nothing to write.
        One that takes half of the memory by itself is left where it is."""
        self.admin.execute("CHECKPOINT")
        self.admin.execute(f"""SELECT pg_prewarm(relation) FROM ({RELATIONS}) AS parts
            WHERE pg_relation_size(relation) < {MEMORY_MIB * MIB // 2}""", table.name)

    def files(self, table: Table) -> list[Path]:
        """Those of the same relations."""
        paths = self.admin.execute(
            f"SELECT pg_relation_filepath(relation) FROM ({RELATIONS}) AS parts", table.name)
        firsts = [self.directory / "server/data" / path for path, in paths]
        return [segment for first in firsts
                for segment in (first, *first.parent.glob(f"{first.name}.*"))]

    def chill(self, table: Table) -> None:
        """Restarts the server, and drops the table's files from the kernel's cache."""
        files = self.files(table)
        self.admin.close()
        self.start()
        uncache(files, flush=True)


def has_vectorchord() -> bool:
    """Its library must be preloaded for as long as a table has one of its indexes."""
    libraries = subprocess.check_output([os.environ.get("PG_CONFIG", "pg_config"), "--pkglibdir"])
    return Path(libraries.decode().strip(), "vchord.so").exists()


def uncache(files: list[Path], flush: bool = False) -> None:
    """Drops files from the kernel's cache, which keeps unwritten pages unless they are flushed."""
    for path in files:
        with path.open("rb") as file:
            if flush:
                os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def control(directory: Path, *arguments: str) -> None:
    subprocess.run([str(SOURCE / "scripts/cluster"), "-d", str(directory), *arguments], check=True)


@contextmanager
def running(lasting: Optional[Path] = None) -> Iterator[Server]:
    """A throwaway cluster, or one in a given directory that keeps its data."""
    progress("building omnihist and starting a private cluster")
    directory = lasting.resolve() if lasting else Path(tempfile.mkdtemp(prefix="omnihist."))
    try:
        yield Server(directory)
    finally:
        control(directory, "stop" if lasting else "destroy")
