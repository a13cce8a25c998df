"""SQLAlchemy, through the pgvector package."""

from typing import Any, Callable

from pgvector.sqlalchemy import Vector as VectorType
from sqlalchemy import Column, Index, Integer, MetaData, Table, Text, create_engine, select, true
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from harness import DIMENSIONS, K, THRESHOLD, Answer, Client, Passage, Search, Vector, url


def create(database: str, passages: list[Passage]) -> Client:
    engine = create_engine(url(database), isolation_level="AUTOCOMMIT")
    chunks = Table("chunks", MetaData(), Column("id", Integer, primary_key=True),
                   Column("embedding", VectorType(DIMENSIONS)), Column("topic", Text),
                   Column("year", Integer), Column("tags", ARRAY(Text)), Column("meta", JSONB))
    c = chunks.c
    chunks.create(engine)
    connection = engine.connect()
    connection.execute(chunks.insert(), [
        {"id": each.number, "embedding": each.embedding, "topic": each.topic, "year": each.year,
         "tags": each.tags, "meta": each.metadata} for each in passages])

    def search(condition: Callable[[Any], Any], inside: str = "") -> Search:
        def run(query: Vector) -> Answer:
            score = (1 - c.embedding.cosine_distance(query)).label("score")
            return [tuple(row) for row in connection.execute(
                select(c.id, score).where(condition(score)).order_by(score.desc()).limit(K))]
        return Search(run, inside)

    return Client(
        lambda: Index("by_omnihist", c.embedding, c.topic, c.year, c.tags, c.meta,
                      postgresql_using="omnihist", postgresql_with={"m": 16, "ef_construction": 64},
                      postgresql_ops={"embedding": "vector_cosine_ops"}).create(engine),
        {"plain": search(lambda score: true()),
         "threshold": search(lambda score: score > THRESHOLD, "'above'"),
         "columns": search(lambda score: c.topic.in_(["life", "thing"]) & (c.year >= 2015), "year"),
         "or": search(lambda score: (c.topic == "life") | (c.year == 2003), "topic"),
         "overlap": search(lambda score: c.tags.overlap(["a3", "b5"]), "tags"),
         "JSON key": search(lambda score: c.meta["topic"].astext == "life", "meta"),
         "JSON contains": search(lambda score: c.meta.contains({"year": 2003}), "meta")})
