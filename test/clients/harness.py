"""What the tests of all clients share."""

from dataclasses import dataclass
from typing import Any, Callable

DIMENSIONS = 384
K = 10

# A cosine similarity that some of a query's ten nearest passages reach, and some do not.
THRESHOLD = 0.4

Vector = list[float]
Answer = list[tuple[Any, float]]  # each row's key and its score


@dataclass
class Passage:
    number: int
    text: str
    embedding: Vector
    topic: str
    year: int
    tags: list[str]

    @property
    def metadata(self) -> dict[str, Any]:
        return {"number": self.number, "topic": self.topic, "year": self.year, "tags": self.tags}


@dataclass
class Search:
    """"inside" is text that the plan's index condition must have, if the index does more than
    give the order."""

    run: Callable[[Vector], Answer]
    inside: str = ""


@dataclass
class Client:
    """A client whose tables are filled, and have no index on their vectors yet."""

    add_index: Callable[[], Any]
    searches: dict[str, Search]


def url(database: str, driver: str = "psycopg") -> str:
    """The rest comes from the environment."""
    return f"postgresql+{driver}:///{database}"


def execute(database: str, statement: str) -> None:
    import psycopg

    with psycopg.connect(dbname=database, autocommit=True) as connection:
        connection.execute(statement)
