"""Filtered nearest neighbours from SQLAlchemy 1.4 or 2.

Connects as the PG* variables say, and leaves nothing in the database.
"""

import math
import random
from typing import Any

from sqlalchemy import REAL, Column, Float, Index, Integer, create_engine, insert, select, text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Session, declarative_base

Base: Any = declarative_base()


class Item(Base):
    __tablename__ = "items"
    __table_args__ = (
        Index("items_nearest", "embedding", "tenant", postgresql_using="omnihist",
              postgresql_ops={"embedding": "float4_l1_ops"}),
    )

    id = Column(Integer, primary_key=True)
    tenant = Column(Integer)
    embedding: Any = Column(ARRAY(REAL))


random.seed(1)
vectors = [[random.gauss(0, 1) for _ in range(16)] for _ in range(5000)]
query = [random.gauss(0, 1) for _ in range(16)]

with Session(create_engine("postgresql+psycopg2://")) as session:
    connection = session.connection()
    session.execute(text("CREATE EXTENSION IF NOT EXISTS omnihist"))

    # As in any migration, the index is created on the empty table.
    Base.metadata.create_all(connection)
    session.execute(insert(Item), [{"id": number, "tenant": number % 10, "embedding": vector}
                                   for number, vector in enumerate(vectors)])
    session.execute(text("ANALYZE items"))

    distance = Item.embedding.op("<+>", return_type=Float)(query)
    search = select(Item).where(Item.tenant == 7).order_by(distance).limit(5)
    nearest = [item.id for item in session.scalars(search)]

    compiled = search.compile(connection)
    plan = "\n".join(connection.exec_driver_sql(f"EXPLAIN {compiled}", compiled.params).scalars())

print(nearest)
assert "using items_nearest" in plan and "Index Cond: (tenant" in plan, plan

distances = {number: math.fsum(abs(a - b) for a, b in zip(vectors[number], query))
             for number in range(7, len(vectors), 10)}
assert nearest == sorted(distances, key=distances.__getitem__)[:5]
