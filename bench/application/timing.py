"""Times statements on the sides of the application, in turns, and compares their answers."""

import time
from dataclasses import dataclass, field
from typing import Optional

import numpy as np

from .. import wire
from ..common import Failed
from ..datasets import Dataset
from ..server import Server, Table
from . import schema
from .shapes import PLAIN_SEARCH, Shape

TIMEOUT_SECONDS = 10
ROUNDS = 4
PATIENCE = 3
MOST_IN_A_TURN = 10

# A query this fast would be slowed by the caches that the turn before it has emptied.
CACHE_SENSITIVE_MS = 10


@dataclass
class Entrant:
    """A shape on one side, with its times and its answers by the number of the query."""

    shape: Shape
    side: str
    settings: tuple[str, ...] = ()
    seconds: list[float] = field(default_factory=list)
    answers: dict[int, list[bytes]] = field(default_factory=dict)
    timed_out: bool = False

    @property
    def ms(self) -> float:
        return 1000 * (TIMEOUT_SECONDS if self.timed_out else float(np.median(self.seconds)))

    def check_against(self, other: "Entrant") -> None:
        for query in self.answers.keys() & other.answers.keys():
            if self.answers[query] != other.answers[query]:
                raise Failed(f"{self.shape.name} answers query {query} with other rows in "
                             f"{self.side} than in {other.side}")

    def recall(self, exact: "Entrant") -> float:
        return float(np.mean([len(set(rows) & set(exact.answers[query])) / len(exact.answers[query])
                              for query, rows in self.answers.items() if exact.answers[query]]))


class Arena:
    """A session on each side, with all of that side's pages mapped."""

    def __init__(self, server: Server, data: Dataset, layout: schema.Layout,
                 sides: list[str]) -> None:
        schema.prepare(server, data, layout, sides)
        self.data = data
        self.types = server.type_oids("vector")
        self.vectors = wire.encode("vector", data.queries)
        self.given: dict[tuple[str, int], str] = {}
        self.sessions = {side: server.connect() for side in sides}
        for side, session in self.sessions.items():
            session.touch(Table(f"{side}.chunks", "vector"))

    def close(self) -> None:
        for session in self.sessions.values():
            session.close()

    def enter(self, entrant: Entrant) -> None:
        settings = (f"search_path = {entrant.side}, application, public",
                    f"statement_timeout = '{TIMEOUT_SECONDS}s'",
                    *entrant.shape.settings, *entrant.settings)
        self.sessions[entrant.side].execute(
            "RESET ROLE; RESET ALL; " + "; ".join(f"SET {setting}" for setting in settings))

    def fill(self, text: str, query: int) -> str:
        if ":vector" in text:
            text = text.replace(":vector", f"'{self.data.queries[query].tolist()}'")
        user = schema.FIRST_SMALL_USER + query % schema.SMALL_USERS
        row = query * 7919 % len(self.data.objects)
        return (text.replace(":row", str(row))
                .replace(":document", str(row // schema.CHUNKS_PER_DOCUMENT))
                .replace(":small_user", str(user)))

    def ask(self, entrant: Entrant, query: int, prefix: str = "") -> tuple[float, list[bytes]]:
        shape, session = entrant.shape, self.sessions[entrant.side]
        values = [self.vectors[query]]
        statement = self.fill(shape.statement, query)
        if shape.given:
            if (shape.given, query) not in self.given:
                _, rows = session.timed(self.fill(shape.given, query).encode(), values, self.types)
                self.given[shape.given, query] = rows[0].decode()
            statement = statement.replace(":given", self.given[shape.given, query])
        if shape.before:
            session.execute(self.fill(shape.before, query))
        return session.timed((prefix + statement).encode(), values, self.types)

    def take_turn(self, entrant: Entrant, queries: list[int], lead_in: bool = False) -> None:
        self.enter(entrant)
        if lead_in and not entrant.timed_out:
            self.ask(entrant, 0)
        for query in queries:
            if entrant.timed_out:
                return
            try:
                seconds, rows = self.ask(entrant, query)
            except Failed as failure:
                if "statement timeout" not in str(failure):
                    raise Failed(f"{entrant.shape.name} in {entrant.side}: {failure}") from None
                entrant.timed_out = True
            else:
                entrant.seconds.append(seconds)
                entrant.answers[query] = sorted(rows)

    def race(self, entrants: list[Entrant], seconds: float) -> None:
        """All answer the same queries, a few at a turn. The first turn only warms up, unless it
        alone takes several times the seconds."""
        for entrant in entrants:
            if entrant.shape.prepared:
                self.enter(entrant)
                self.sessions[entrant.side].execute(
                    f"DEALLOCATE ALL; PREPARE p {entrant.shape.prepared}")
            self.take_turn(entrant, [0] * entrant.shape.warm_ups)
        one_each = sum(entrant.ms for entrant in entrants if not entrant.timed_out) / 1000
        if one_each > PATIENCE * seconds or all(entrant.timed_out for entrant in entrants):
            return
        fast = [min(entrant.seconds, default=1) < CACHE_SENSITIVE_MS / 1000 for entrant in entrants]
        for entrant in entrants:
            entrant.seconds.clear()
        length = int(np.clip(seconds / ROUNDS / one_each, 1, MOST_IN_A_TURN))
        deadline, first = time.perf_counter() + seconds, 1
        while first == 1 or time.perf_counter() < deadline:
            queries = [query % len(self.vectors) for query in range(first, first + length)]
            for entrant, is_fast in zip(entrants, fast):
                self.take_turn(entrant, queries, lead_in=is_fast)
            first += length

    def over_plain(self, shape: Shape, seconds: float) -> tuple[float, float]:
        """Returns the shape's time over that of a plain search, and the latter in milliseconds.
        The two race alone, since a slow third would leave them few queries."""
        ours, plain = Entrant(shape, schema.INDEXED), Entrant(PLAIN_SEARCH, schema.INDEXED)
        self.race([ours, plain], seconds)
        return ours.ms / plain.ms, plain.ms

    def plan(self, entrant: Entrant, options: Optional[str] = None) -> str:
        """Call it after a race, which prepares the statement."""
        self.enter(entrant)
        _, lines = self.ask(entrant, 1, f"EXPLAIN ({options or 'COSTS OFF'}) ")
        return b"\n".join(lines).decode()
