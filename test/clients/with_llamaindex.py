"""LlamaIndex's PGVectorStore."""

from typing import Any

from llama_index.core.schema import TextNode
from llama_index.core.vector_stores import MetadataFilter, MetadataFilters, VectorStoreQuery
from llama_index.vector_stores.postgres import PGVectorStore

from harness import (DIMENSIONS, K, THRESHOLD, Answer, Client, Passage, Search, Vector, execute,
                     url)


def cut_off(statement: Any, table: Any, **options: Any) -> Any:
    if "around" not in options:
        return statement
    return statement.where(1 - table.embedding.cosine_distance(options["around"]) > THRESHOLD)


def create(database: str, passages: list[Passage]) -> Client:
    store = PGVectorStore(url(database, "psycopg2"), url(database, "asyncpg"), "passages", "public",
                          embed_dim=DIMENSIONS, use_jsonb=True, customize_query_fn=cut_off)
    store.add([TextNode(id_=str(each.number), text=each.text, embedding=each.embedding,
                        metadata=each.metadata) for each in passages])

    def ask(query: Vector, filters: Any = None, **options: Any) -> Answer:
        result = store.query(VectorStoreQuery(query_embedding=query, similarity_top_k=K,
                                              filters=filters), **options)
        return list(zip(result.ids, result.similarities))

    def where(inside: str, *conditions: tuple[str, str, Any], joined: str = "and") -> Search:
        filters = MetadataFilters(condition=joined, filters=[
            MetadataFilter(key=key, operator=operator, value=value)
            for key, operator, value in conditions])
        return Search(lambda query: ask(query, filters), inside)

    return Client(
        lambda: execute(database, """
            CREATE INDEX by_omnihist ON data_passages USING omnihist
                (embedding vector_cosine_ops, metadata_)"""),
        {"plain": Search(ask),
         "threshold": Search(lambda query: ask(query, around=query), "'above'"),
         "==": where("metadata_", ("topic", "==", "life")),
         "in": where("metadata_", ("topic", "in", ["life", "thing"])),
         "contains": where("metadata_", ("tags", "contains", "a3")),
         "any": where("metadata_", ("tags", "any", ["a3", "b5"])),
         "or": where("metadata_", ("topic", "==", "life"), ("year", "==", 2003), joined="or"),
         ">=": where("year", ("year", ">=", 2015))})
