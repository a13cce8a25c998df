"""Filtered nearest neighbours from psycopg 3 and NumPy.

Connects as the PG* variables say, and leaves nothing in the database.
"""

import struct

import numpy as np
import psycopg
from psycopg.adapt import Dumper
from psycopg.pq import Format

REAL = psycopg.postgres.types["real"]


class VectorDumper(Dumper):
    """Sends a NumPy vector as a binary real[], far faster than as a list of floats."""

    format = Format.BINARY
    oid = REAL.array_oid

    def dump(self, vector: np.ndarray) -> bytes:
        elements = np.empty(len(vector), dtype=[("length", ">i4"), ("value", ">f4")])
        elements["length"] = 4
        elements["value"] = vector
        return struct.pack(">5i", 1, 0, REAL.oid, len(vector), 1) + elements.tobytes()


random = np.random.default_rng(1)
vectors = random.standard_normal((5000, 32), dtype=np.float32)
tenants = random.integers(10, size=len(vectors))
query = random.standard_normal(32, dtype=np.float32)

with psycopg.connect() as connection, connection.transaction(force_rollback=True):
    connection.adapters.register_dumper(np.ndarray, VectorDumper)
    connection.execute("CREATE EXTENSION IF NOT EXISTS omnihist")
    connection.execute("CREATE TABLE items (id integer, tenant integer, embedding real[])")

    with connection.cursor().copy("COPY items FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(["integer", "integer", "real[]"])
        for number, (tenant, vector) in enumerate(zip(tenants.tolist(), vectors)):
            copy.write_row((number, tenant, vector))

    connection.execute("CREATE INDEX items_nearest ON items USING omnihist (embedding, tenant)")
    connection.execute("ANALYZE items")

    search = "SELECT id FROM items WHERE tenant = %s ORDER BY embedding <-> %s LIMIT 5"
    nearest = [number for number, in connection.execute(search, (7, query))]
    plan = "\n".join(line for line, in connection.execute(f"EXPLAIN {search}", (7, query)))

print(nearest)
assert "using items_nearest" in plan and "Index Cond: (tenant" in plan, plan

distances = np.where(tenants == 7, np.linalg.norm(vectors - query, axis=1), np.inf)
assert nearest == np.argsort(distances)[:5].tolist()
