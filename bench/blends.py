"""Data sets that are larger, wider or otherwise harder than any that can be embedded in an hour.
They are blended from real embeddings. Each function takes those, their labels, queries by kind and
a number of rows, and returns the first three for the new set."""

from typing import Callable

import numpy as np

Kinds = dict[str, np.ndarray]
Blend = tuple[np.ndarray, np.ndarray, Kinds]

PART = 50_000
WIDE_DIMENSIONS = 1536
CHUNKS = 150  # of a document
CHUNK_WEIGHT = 0.6  # of a chunk's own passage, beside that of its document
LENGTH_DEVIATION = 0.15  # of the logarithm of a row's length


def normalized(vectors: np.ndarray) -> np.ndarray:
    return (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32)


def pairs(real: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Each row lies halfway between two random passages. The queries stay real."""
    first, second = np.random.default_rng(6).integers(len(real), size=(2, rows))
    objects = np.empty((rows, real.shape[1]), np.float32)
    for start in range(0, rows, PART):
        part = slice(start, start + PART)
        objects[part] = normalized(real[first[part]] + real[second[part]])
    return objects, labels[first], kinds


def wide(real: np.ndarray, labels: np.ndarray, kinds: Kinds, rows: int) -> Blend:
    """Rows and queries pass through one random non-linear layer."""
    weights = np.random.default_rng(6).standard_normal((real.shape[1], WIDE_DIMENSIONS), np.float32)

    def layer(vectors: np.ndarray) -> np.ndarray:
        return normalized(np.tanh(2 * vectors @ weights))

    return (np.concatenate([layer(part) for part in np.array_split(real[:rows], 1 + rows // PART)]),
            labels[:rows], {kind: layer(queries) for kind, queries in kinds.items()})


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


SETS: dict[str, tuple[Callable[[np.ndarray, np.ndarray, Kinds, int], Blend], int]] = {
    "2m": (pairs, 2_000_000),
    "wide": (wide, 200_000),
    "documents": (documents, 120_000),
    "lengths": (lengths, 100_000),
}
