"""What the tests of all clients share."""

import json
import os
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Callable, Optional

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


def in_another_language(script: str, database: str, passages: list[Passage],
                        searches: dict[str, str], index: Optional[str] = None) -> Client:
    """A client that serve.js or Serve.java runs: a line of JSON goes each way for every request.
    "searches" has the "inside" of each. Without the statement "index", the client adds its own."""
    here = Path(__file__).parent
    command = (["node", str(here / script)] if script.endswith(".js") else ["java", script])
    program = subprocess.Popen([*command, str(DIMENSIONS), str(K), str(THRESHOLD)], text=True,
                               env={**os.environ, "PGDATABASE": database},
                               stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def request(*words: Any) -> Any:
        assert program.stdin and program.stdout
        print(json.dumps(words), file=program.stdin, flush=True)
        return json.loads(program.stdout.readline())

    def search(name: str) -> Search:
        return Search(lambda query: request("search", name, query), searches[name])

    request("create", [{**asdict(each), "metadata": each.metadata} for each in passages])
    return Client(lambda: execute(database, index) if index else request("addIndex"),
                  {name: search(name) for name in searches})
