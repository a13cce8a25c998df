"""Haystack's PgvectorDocumentStore. It has no threshold but the one its user applies."""

from typing import Any, Optional

from haystack import Document
from haystack.utils import Secret
from haystack_integrations.components.retrievers.pgvector import PgvectorEmbeddingRetriever
from haystack_integrations.document_stores.pgvector import PgvectorDocumentStore

from harness import DIMENSIONS, K, THRESHOLD, Client, Passage, Search, execute


def field(name: str, operator: str, value: Any) -> dict[str, Any]:
    return {"field": f"meta.{name}", "operator": operator, "value": value}


def create(database: str, passages: list[Passage]) -> Client:
    store = PgvectorDocumentStore(connection_string=Secret.from_token(f"dbname={database}"),
                                  embedding_dimension=DIMENSIONS)
    store.write_documents([Document(id=str(each.number), content=each.text, meta=each.metadata,
                                    embedding=each.embedding) for each in passages])
    retriever = PgvectorEmbeddingRetriever(document_store=store, top_k=K)

    def search(filters: Optional[dict[str, Any]], inside: str = "", least: float = -1) -> Search:
        return Search(lambda query: [(document.id, document.score)
                                     for document in retriever.run(query, filters)["documents"]
                                     if document.score >= least], inside)

    return Client(
        lambda: execute(database, """
            CREATE INDEX by_omnihist ON haystack_documents USING omnihist
                (embedding vector_cosine_ops, meta)"""),
        {"plain": search(None),
         "threshold": search(None, least=THRESHOLD),
         "==": search(field("topic", "==", "life"), "meta"),
         "!=": search(field("topic", "!=", "life"), "meta"),
         "in": search(field("topic", "in", ["life", "thing"]), "meta"),
         "array_contains": search(field("tags", "array_contains", ["a3"]), "meta"),
         "OR": search({"operator": "OR", "conditions": [field("topic", "==", "life"),
                                                        field("year", "==", 2003)]}, "meta"),
         ">=": search(field("year", ">=", 2015), "year")})
