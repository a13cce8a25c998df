"""Spring AI's PgVectorStore, which WithSpringAi.java drives."""

from harness import Client, Passage, in_another_language

FILTERS = ("topic == 'life'", "topic != 'life'", "year >= 2015 && year < 2018",
           "topic in ['life', 'thing']", "topic nin ['life', 'thing']",
           "topic == 'life' || year > 2022", "NOT (year < 2020)", "tags == 'a3'")


def create(database: str, passages: list[Passage]) -> Client:
    return in_another_language(
        "WithSpringAi", database, passages,
        {"plain": "", "threshold": "<<@", **dict.fromkeys(FILTERS, "'@@'")},
        """CREATE INDEX by_omnihist ON vector_store
               USING omnihist (embedding vector_cosine_ops, (metadata::jsonb))""")
