"""What the parts of the benchmark of estimates share: data, tables and plans."""

from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator, Optional

import numpy as np

from .. import datasets
from ..common import Skipped
from ..datasets import Dataset
from ..server import Server, Session, Table

CENTRES = 40
LOTS = 10_000
POINTS = 200_000

Plan = dict[str, Any]


def clustered_points(rows: int) -> np.ndarray:
    random = np.random.default_rng(2)
    town = random.integers(300, size=rows)
    spread = random.lognormal(-1, 1, (300, 1))
    return random.uniform(0, 100, (300, 2))[town] + spread[town] * random.normal(size=(rows, 2))


def read(name: str, scale: float, folder: Optional[Path]) -> Dataset:
    """The queries are held out. "lot" is one of LOTS, whatever the object."""
    if name == "fashion":
        objects = datasets.fashion()[0]
    elif name == "points":
        objects = clustered_points(POINTS + CENTRES)
    elif folder is None or not (folder / f"{name}.csv").exists():
        raise Skipped(f"no {name}.csv; name its folder with --csv")
    else:
        cells = np.loadtxt(folder / f"{name}.csv", dtype=str, delimiter=",")
        objects = cells[:, 1:].astype(np.float32)

    random = np.random.default_rng(1)
    order = random.permutation(len(objects))[:datasets.scaled(len(objects), scale)]
    rows = len(order) - CENTRES
    return Dataset(name, "point" if name == "points" else "real[]",
                   objects[np.sort(order[CENTRES:])], objects[order[:CENTRES]],
                   {"category": np.zeros(rows, np.int32),
                    "lot": (random.permutation(rows) * LOTS // rows).astype(np.int32)})


def load(server: Server, name: str, scale: float, folder: Optional[Path]) -> list[str]:
    """Makes a table of that name, and returns the centres as SQL."""
    data = read(name, scale, folder)
    server.load(Table(name, data.type), data)
    opening, closing = ("(", ")") if data.type == "point" else ("{", "}")
    return [f"'{opening}{','.join(map(str, query))}{closing}'::{data.type}"
            for query in data.queries]


def explain(session: Session, query: str, options: str = "COSTS") -> Plan:
    plan: Plan = session.value(f"EXPLAIN (FORMAT JSON, {options}) {query}")[0]
    return plan


def execution_ms(session: Session, query: str) -> float:
    return float(explain(session, query, "ANALYZE, TIMING OFF")["Execution Time"])


def nodes(plan: Plan) -> Iterator[Plan]:
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes(child)


@contextmanager
def supposing(session: Session, *statements: str) -> Iterator[None]:
    """Runs the statements, and undoes them afterwards."""
    with session.connection.transaction(force_rollback=True):
        for statement in statements:
            session.execute(statement)
        yield
