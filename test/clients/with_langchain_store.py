"""LangChain's PGVectorStore, which has a table for each collection, and columns for metadata."""

from langchain_postgres import Column, PGEngine, PGVectorStore
from langchain_postgres.v2.indexes import HNSWIndex

from harness import DIMENSIONS, THRESHOLD, Client, Passage, execute, url
from with_langchain_pgvector import Precomputed, search


def create(database: str, passages: list[Passage]) -> Client:
    engine = PGEngine.from_connection_string(url(database, "asyncpg"))
    engine.init_vectorstore_table("passages", DIMENSIONS,
                                  metadata_columns=[Column("topic", "text")])
    store = PGVectorStore.create_sync(engine, Precomputed(passages), "passages",
                                      metadata_columns=["topic"])
    store.add_texts([each.text for each in passages], [each.metadata for each in passages])

    def add_index() -> None:
        # The store can make an index by itself, though none with filter columns.
        store.apply_vector_index(HNSWIndex(name="own", index_type="omnihist"))
        store.drop_vector_index("own")
        execute(database, """
            CREATE INDEX by_omnihist ON passages USING omnihist
                (embedding vector_cosine_ops, topic, ((langchain_metadata ->> 'year')::integer))""")

    return Client(add_index, {
        "plain": search(store, None),
        "threshold": search(store, None, score_threshold=THRESHOLD),
        "$eq": search(store, {"topic": "life"}, "topic"),
        "$in": search(store, {"topic": {"$in": ["life", "thing"]}}, "topic"),
        "$or": search(store, {"$or": [{"topic": "life"}, {"year": 2003}]}, "topic"),
        "$between": search(store, {"year": {"$between": [2015, 2018]}}, "year")})
