"""Exact answers by brute force in NumPy, which shares no code with any engine."""

from copy import copy
from typing import Optional, Sequence

import numpy as np

from .common import CACHE, progress
from .datasets import PGVECTOR_TYPES, Dataset

CHUNK_ROWS = 16384
CACHED_ROWS = 128

# Distances that differ by less are ties: by double rounding for omnihist, by single for a peer.
EXACT_TOLERANCE = 1e-9
PEER_TOLERANCE = 1e-5
ZERO_TOLERANCE = 1e-14  # absolute, for a query that equals a row

# On pgvector's types omnihist orders by pgvector's operators, which round to single precision.
# This is absolute, for vectors of unit length.
PGVECTOR_TOLERANCE = 1e-6


def edit_distances(words: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """The textbook recurrence, with each cell a vector over the words."""
    lengths = np.char.str_len(words)
    letters = words.view(np.uint32).reshape(len(words), -1)[:, :lengths.max()].T.copy()
    distances = np.empty((len(queries), len(words)))
    for number, query in enumerate(queries):
        row = np.arange(len(letters) + 1, dtype=np.uint8)[:, None].repeat(len(words), axis=1)
        for letter in query:
            row[1:] = np.minimum(row[1:] + 1, row[:-1] + (letters != ord(letter)))
            row[0] += 1
            for column in range(len(letters)):
                np.minimum(row[column + 1], row[column] + 1, out=row[column + 1])
        distances[number] = row[lengths, np.arange(len(words))]
    return distances


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def distances_to(metric: str, objects: np.ndarray, query: np.ndarray) -> np.ndarray:
    if metric == "edit":
        return edit_distances(objects, np.array([query]))[0]
    objects, query = objects.astype(np.float64), query.astype(np.float64)
    if metric == "cosine":
        return 1 - unit_vectors(objects) @ unit_vectors(query)
    if metric == "ip":
        return -objects @ query
    return np.linalg.norm(objects - query, ord={"l1": 1, "l2": 2}[metric], axis=1)


def ranking_scores(metric: str, objects: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """For each query, scores that order the objects as distances do, apart from rounding."""
    if metric == "edit":
        return edit_distances(objects, queries)
    if metric == "l1":
        return np.hstack([[np.abs(part - query).sum(axis=1) for query in queries] for part in
                          np.split(objects, range(CACHED_ROWS, len(objects), CACHED_ROWS))])
    objects, queries = objects.astype(np.float64), queries.astype(np.float64)
    if metric == "cosine":
        return -queries @ unit_vectors(objects).T
    if metric == "ip":
        return -queries @ objects.T
    scores = -2 * queries @ objects.T
    scores += (objects * objects).sum(axis=1)
    return scores


class Oracle:
    """Judges answers by their distances, so that any choice among ties is right."""

    def __init__(self, data: Dataset, metric: str, column: Optional[str], k: int) -> None:
        self.data = data
        self.metric = metric
        self.column = column
        self.values = data.filter_values(column) if column else np.empty(0)
        path = CACHE / "answers" / f"{data.name}-{data.fingerprint}-{metric}-{column}-{k}.npy"
        if not path.exists():
            progress(f"computing the exact answers for {len(data.queries)} queries")
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, [np.sort(self.distances(query, ids))[:k]
                           for query, ids in enumerate(self.shortlists(2 * k))])
        self.nearest = [row[np.isfinite(row)] for row in np.load(path)]

    def matches(self, values: np.ndarray, asked: np.ndarray) -> np.ndarray:
        return np.asarray(values == asked if self.data.own is None else values != asked)

    def first(self, k: int) -> "Oracle":
        """The same for fewer rows."""
        fewer = copy(self)
        fewer.nearest = [row[:k] for row in self.nearest]
        return fewer

    def shortlists(self, length: int) -> np.ndarray:
        """The best-scoring rows of each query; more than k, to make up for rounding."""
        data = self.data
        order = np.arange(len(data.objects))
        if self.metric == "edit":
            order = np.argsort(np.char.str_len(data.objects))
        best = np.full((len(data.queries), length), np.inf)
        best_ids = np.full(best.shape, -1)
        for ids in np.split(order, range(CHUNK_ROWS, len(order), CHUNK_ROWS)):
            scores = ranking_scores(self.metric, data.objects[ids], data.queries)
            better = scores < best[:, -1:]
            if self.column:
                better &= self.matches(data.filters[self.column][ids], self.values[:, None])
            for query in np.flatnonzero(better.any(axis=1)):
                merged = np.concatenate([best[query], scores[query, better[query]]])
                kept = np.argsort(merged)[:length]
                best[query] = merged[kept]
                best_ids[query] = np.concatenate([best_ids[query], ids[better[query]]])[kept]
        return best_ids

    def distances(self, query: int, ids: np.ndarray) -> np.ndarray:
        """Infinite for a row that does not exist or does not pass the filter."""
        passes = ids >= 0
        if self.column:
            passes &= self.matches(self.data.filters[self.column][ids], self.values[query])
        found = distances_to(self.metric, self.data.objects[ids], self.data.queries[query])
        return np.where(passes, found, np.inf)

    def is_exact(self, query: int, ids: Sequence[int]) -> bool:
        expected = self.nearest[query]
        return len(ids) == len(set(ids)) == len(expected) and np.allclose(
            self.distances(query, np.array(ids)), expected, rtol=EXACT_TOLERANCE,
            atol=PGVECTOR_TOLERANCE if self.data.type in PGVECTOR_TYPES else ZERO_TOLERANCE)

    def recall(self, query: int, ids: Sequence[int]) -> float:
        if not ids:
            return 0
        expected = self.nearest[query]
        radius = expected[-1] + abs(expected[-1]) * PEER_TOLERANCE + ZERO_TOLERANCE
        return float((self.distances(query, np.unique(ids)) <= radius).sum() / len(expected))
