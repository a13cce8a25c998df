"""Data sets that are larger, wider or otherwise harder than any that can be embedded in an hour.
They are blended from real embeddings. Each function takes those, their labels, queries by kind and
a number of rows, and returns the first three for the new set."""

from typing import Any, Callable, cast

import numpy as np

Kinds = dict[str, np.ndarray]
Blend = tuple[np.ndarray, np.ndarray, Kinds]

WIDE_DIMENSIONS = 1536
WHITENING_ROWS = 50_000  # from which the principal axes are estimated
CHUNKS = 150  # of a document
CHUNK_WEIGHT = 0.6  # of a chunk's own passage, beside that of its document
LENGTH_DEVIATION = 0.15  # of the logarithm of a row's length


def normalized(vectors: np.ndarray) -> np.ndarray:
    return (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32)


class ComputedRows:
    """Rows that would not fit in memory, and are computed from their numbers when they are asked
    for. It stands in for an array as far as loading a table and the oracle need."""

    def __init__(self, rows: int, compute: Callable[[Any], np.ndarray]) -> None:
        self.compute = compute
        self.shape = (rows, compute(slice(1)).shape[1])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, numbers: Any) -> np.ndarray:
        return self.compute(numbers)


def pairs(real: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Each row lies halfway between two random passages. The queries stay real. Fewer rows are a
    prefix."""
    first, second = np.random.default_rng(6).integers(len(real), size=(rows, 2)).T
    objects = ComputedRows(rows, lambda ids: normalized(real[first[ids]] + real[second[ids]]))
    return cast(np.ndarray, objects), labels[first], kinds


def widened(narrow: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Rows and queries pass through one random non-linear layer."""
    weights = np.random.default_rng(6).standard_normal((narrow.shape[1], WIDE_DIMENSIONS),
                                                       np.float32)

    def layer(vectors: np.ndarray) -> np.ndarray:
        return normalized(np.tanh(2 * vectors @ weights))

    return (cast(np.ndarray, ComputedRows(rows, lambda ids: layer(narrow[ids]))), labels[:rows],
            {kind: layer(queries) for kind, queries in kinds.items()})


def wide_pairs(real: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    return widened(*pairs(real, labels, kinds, rows), rows)


def documents(real: np.ndarray, _: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Each row is a chunk: its document's passage, and less of one of its own. The label is the
    document. Passages among the queries become chunks of new documents."""
    document = np.arange(rows) // CHUNKS
    new = kinds["passages"]
    return (normalized(real[document] + CHUNK_WEIGHT * real[::-1][:rows]), document,
            kinds | {"passages": normalized(new + CHUNK_WEIGHT * np.roll(new, 1, axis=0))})


def lengths(real: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Rows get random lengths, as under a model that is trained for the inner product."""
    factors = np.random.default_rng(6).lognormal(0, LENGTH_DEVIATION, (rows, 1))
    return (real[:rows] * factors).astype(np.float32), labels[:rows], kinds


def whitened(real: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Rows and queries are centred and partly whitened: the variance along each principal axis
    becomes its square root."""
    centre = real[:WHITENING_ROWS].mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(real[:WHITENING_ROWS].T))
    # The model leaves a few axes without variance, where there is only rounding to magnify.
    factors = np.maximum(variances, variances.mean() / 100) ** -0.25
    weights = ((axes * factors) @ axes.T).astype(np.float32)
    return (normalized((real[:rows] - centre) @ weights), labels[:rows],
            {kind: normalized((queries - centre) @ weights) for kind, queries in kinds.items()})


SETS: dict[str, tuple[Callable[[np.ndarray, np.ndarray, Kinds, int], Blend], int]] = {
    "200k": (pairs, 200_000),
    "1m": (pairs, 1_000_000),
    "2m": (pairs, 2_000_000),
    "10m": (pairs, 10_000_000),
    "wide": (wide_pairs, 1_000_000),
    "documents": (documents, 120_000),
    "lengths": (lengths, 100_000),
    "whitened": (whitened, 250_000),
}
