"""Mastra's PgVector, which with_mastra.js drives."""

from harness import Client, Passage, in_another_language


def create(database: str, passages: list[Passage]) -> Client:
    return in_another_language(
        "with_mastra.js", database, passages,
        {"plain": "namespace", "threshold": "'above'", "$eq": "topic", "$ne": "topic",
         "range": "year", "$in": "topic", "$nin": "topic", "$all": "tags", "$or": "year"},
        """CREATE INDEX by_omnihist ON passages
               USING omnihist (embedding vector_cosine_ops, namespace, metadata)""")
