"""LangChain's PGVector, which keeps all collections in one table."""

import json
from typing import Any, Optional

from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import VectorStore
from langchain_postgres import PGVector

from harness import K, THRESHOLD, Client, Passage, Search, Vector, execute, url


class Precomputed(Embeddings):
    """Takes a query as the JSON of its vector."""

    def __init__(self, passages: list[Passage]) -> None:
        self.vectors = {passage.text: passage.embedding for passage in passages}

    def embed_documents(self, texts: list[str]) -> list[Vector]:
        return [self.vectors[text] for text in texts]

    def embed_query(self, text: str) -> Vector:
        return json.loads(text)


def search(store: VectorStore, condition: Optional[dict[str, Any]], inside: str = "",
           **options: Any) -> Search:
    method = (store.similarity_search_with_relevance_scores if options
              else store.similarity_search_with_score)
    return Search(lambda query: [
        (document.metadata["number"], score)
        for document, score in method(json.dumps(query), k=K, filter=condition, **options)], inside)


def create(database: str, passages: list[Passage]) -> Client:
    for name, part in ("other", passages[:500]), ("passages", passages):
        store = PGVector(Precomputed(passages), collection_name=name, connection=url(database))
        store.add_texts([each.text for each in part], [each.metadata for each in part])

    return Client(
        lambda: execute(database, """
            CREATE INDEX by_omnihist ON langchain_pg_embedding
                USING omnihist (embedding vector_cosine_ops, collection_id, cmetadata)"""),
        {"plain": search(store, None, "collection_id"),
         "threshold": search(store, None, "collection_id", score_threshold=THRESHOLD),
         "$eq": search(store, {"topic": "life"}, "cmetadata"),
         "$in": search(store, {"topic": {"$in": ["life", "thing"]}}, "cmetadata"),
         "$or": search(store, {"$or": [{"topic": "life"}, {"year": 2003}]}, "cmetadata"),
         "$gte": search(store, {"year": {"$gte": 2015}}, "year"),
         "$ne": search(store, {"topic": {"$ne": "life"}}, "topic"),
         "$between": search(store, {"year": {"$between": [2015, 2017]}}, "year")})
