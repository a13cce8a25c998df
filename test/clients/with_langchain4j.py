"""LangChain4j's PgVectorEmbeddingStore, which WithLangChain4j.java drives."""

from harness import Client, Passage, in_another_language


def create(database: str, passages: list[Passage]) -> Client:
    return in_another_language(
        "WithLangChain4j", database, passages,
        {"plain": "", "threshold": "", "isEqualTo": "topic", "isNotEqualTo": "topic",
         "isIn": "topic", "isNotIn": "year", "isBetween": "year", "isLessThan": "year",
         "or": "year", "not": "year"},
        """CREATE INDEX by_omnihist ON passages
               USING omnihist (embedding vector_cosine_ops, metadata)""")
