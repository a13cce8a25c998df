"""The papers' data sets and their stand-ins. Everything random is seeded."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Iterator, Optional

import numpy as np

from .. import datasets
from ..common import Skipped
from ..datasets import Dataset

FOLDS = 10
FEWEST_QUERIES = 2


@dataclass(frozen=True)
class Metric:
    name: str
    operator: str
    opclass: str


L1 = Metric("L1", "<+>", "float4_l1_ops")
L2 = Metric("L2", "<->", "")
LINF = Metric("L∞", "<^>", "float4_linf_ops")
COSINE = Metric("cosine", "<=>", "float4_cosine_ops")
EDIT = Metric("edit", "<~>", "text_edit_ops")


def labelled(name: str, objects: np.ndarray, queries: np.ndarray, labels: np.ndarray) -> Dataset:
    categories = labels.astype(np.int32)
    return Dataset(name, "real[]", objects.astype(np.float32), queries.astype(np.float32),
                   {"category": categories, "lot": np.zeros_like(categories)})


def subset(data: Dataset, rows: np.ndarray, queries: np.ndarray) -> Dataset:
    return replace(data, objects=data.objects[rows], queries=queries,
                   filters={name: column[rows] for name, column in data.filters.items()})


def shuffled(data: Dataset) -> np.ndarray:
    return np.random.default_rng(5).permutation(len(data.objects))


def folds(data: Dataset, queries: int) -> Iterator[Dataset]:
    """Each tenth of the rows in turn is left out, and some of it serves as the queries."""
    for held in np.array_split(shuffled(data), FOLDS):
        yield subset(data, np.delete(np.arange(len(data.objects)), held),
                     data.objects[held[:queries]])


@cache
def packaged(name: str) -> Dataset:
    return datasets.load(name)


@dataclass(frozen=True)
class Source:
    """Hands out data sets, cut down by the scale."""

    folder: Optional[Path]
    scale: float

    def queries(self, count: int) -> int:
        return max(FEWEST_QUERIES, round(count * self.scale))

    def table(self, name: str) -> np.ndarray:
        if self.folder is None or not (self.folder / f"{name}.csv").exists():
            raise Skipped(f"no {name}.csv; name its folder with CSV=")
        return np.loadtxt(self.folder / f"{name}.csv", dtype=str, delimiter=",")

    def csv(self, name: str, first_label: str = "") -> Dataset:
        """All rows and no queries. The label that is named becomes category 0."""
        table = self.table(name)
        labels = datasets.numbered(np.where(table[:, 0] == first_label, "", table[:, 0]))
        return labelled(name, table[:, 1:], table[:0, 1:], labels)

    def held_out(self, name: str, queries: int) -> Dataset:
        return next(folds(self.csv(name), self.queries(queries)))

    def packaged(self, name: str, queries: int, rows: Optional[int] = None) -> Dataset:
        data = packaged(name)
        kept = shuffled(data)[:datasets.scaled(rows or len(data.objects), self.scale)]
        return subset(data, np.sort(kept), data.queries[:self.queries(queries)])

    def synthetic30d(self, queries: int, rows: int) -> Dataset:
        queries = self.queries(queries)
        points = datasets.synthetic30d(queries + datasets.scaled(rows, self.scale))
        return labelled("synthetic30d", points[queries:], points[:queries],
                        np.zeros(len(points) - queries))

    def clustered(self) -> Dataset:
        """The M-Grid's defaults: 250,000 points of the 64-dimensional unit cube. A fifth are noise,
        and the others lie around 100 seeds, within 1% of the cube's L1 diameter. The thesis only
        draws the distribution of sizes and of distances, for which we take a triangular one."""
        random = np.random.default_rng(6)
        rows, queries, dimensions = datasets.scaled(250_000, self.scale), self.queries(100), 64
        seeds = random.random((100, dimensions))
        sizes = random.triangular(0, 0.5, 1, len(seeds))
        labels = random.choice(len(seeds), queries + rows, p=sizes / sizes.sum())

        steps = random.laplace(size=(queries + rows, dimensions))
        lengths = 0.01 * dimensions * random.triangular(0, 0.5, 1, len(steps))
        steps *= (lengths / np.abs(steps).sum(axis=1))[:, None]
        points = np.clip(seeds[labels] + steps, 0, 1)

        noise = queries + np.flatnonzero(random.random(rows) < 0.2)
        points[noise] = random.random((len(noise), dimensions))
        return labelled("clustered", points[queries:], points[:queries], labels[queries:])
