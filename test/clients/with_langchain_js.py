"""The PGVectorStore of LangChain.js, which with_langchain_js.js drives."""

from harness import Client, Passage, in_another_language


def create(database: str, passages: list[Passage]) -> Client:
    return in_another_language(
        "with_langchain_js.js", database, passages,
        {"plain": "", "equal": "topic", "in": "topic", "notIn": "topic", "neq": "topic",
         "range": "year", "arrayContains": "tags"},
        """CREATE INDEX by_omnihist ON passages
               USING omnihist (embedding vector_cosine_ops, metadata)""")
