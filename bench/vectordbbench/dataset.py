"""Writes embeddings as the Parquet files of one of the harness's custom data sets."""

from pathlib import Path
from typing import Any, Optional

import numpy as np
import pyarrow
import pyarrow.parquet
from vectordb_bench.backend.filter import LabelFilter, non_filter

from ..common import Failed

# The cases: no filter, and labels that these shares of the rows have. As in the harness's own data
# sets, a row's label is drawn at random.
SHARES = (None, 0.2, 0.01)
QUERIES_AT_ONCE = 50


def write_table(path: Path, **columns: np.ndarray) -> None:
    """Numbers the rows from 0. A matrix becomes a column of lists."""
    table = {"id": pyarrow.array(np.arange(len(next(iter(columns.values())))))}
    for name, values in columns.items():
        table[name] = pyarrow.array(values.ravel())
        if values.ndim == 2:
            table[name] = pyarrow.FixedSizeListArray.from_arrays(table[name], values.shape[1])
    pyarrow.parquet.write_table(pyarrow.table(table), path)


def true_neighbours(objects: np.ndarray, queries: np.ndarray, k: int) -> np.ndarray:
    """For each query, the numbers of the k nearest objects by cosine distance, nearest first."""
    if len(objects) < k:
        raise Failed(f"only {len(objects)} rows pass a filter; lower --k or raise --scale")
    units = objects.astype(np.float64)
    units /= np.sqrt(np.einsum("ij,ij->i", units, units))[:, None]
    return np.concatenate([
        np.argsort(-queries[first:first + QUERIES_AT_ONCE] @ units.T, kind="stable")[:, :k].copy()
        for first in range(0, len(queries), QUERIES_AT_ONCE)])


def write(folder: Path, objects: np.ndarray, queries: np.ndarray, k: int) -> dict[str, Any]:
    """Returns the description by which the harness finds the files."""
    labels = np.full(len(objects), "other", dtype=object)
    unlabelled = np.random.default_rng(4).permutation(len(objects))
    for share in SHARES:
        if share is None:
            name, neighbours = non_filter.groundtruth_file, true_neighbours(objects, queries, k)
        else:
            condition = LabelFilter(label_percentage=share)
            rows, unlabelled = np.split(unlabelled, [round(share * len(objects))])
            labels[rows] = condition.label_value
            name = condition.groundtruth_file
            neighbours = rows[true_neighbours(objects[rows], queries, k)]
        write_table(folder / name, neighbors_id=neighbours)
    write_table(folder / "train.parquet", emb=objects)
    write_table(folder / "test.parquet", emb=queries)
    write_table(folder / "scalar_labels.parquet", labels=labels)
    return {"dir": str(folder), "size": len(objects), "dim": objects.shape[1],
            "metric_type": "COSINE"}


def case(description: dict[str, Any], share: Optional[float]) -> dict[str, Any]:
    """The arguments of the harness's case PerformanceCustomDataset."""
    day = 24 * 3600
    return {"name": "MiniLM", "description": "", "load_timeout": day, "optimize_timeout": day,
            "dataset_config": description, "use_filter": share is not None,
            "label_percentage": share}
