"""Sentence embeddings of real passages. They take the processor most of an hour, so they are cached
in parts, and an interrupted run goes on where it stopped.

Usage: python3 -m bench.embeddings [--threads N] [NAME...]     fills the cache ahead of time
"""

import argparse
import json
import os
import subprocess
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import numpy as np

from . import passages
from .common import CACHE, SOURCE, progress

FOLDER = CACHE / "embeddings"
RUNTIME = ("onnxruntime<2", "onnx<2", "tokenizers<1", "safetensors<1", "huggingface_hub<2")
QUERIES = 500
QUERIES_OF_A_KIND = 2000
PART = 5000


@dataclass(frozen=True)
class Model:
    repository: str
    rows: int
    passage_prefix: str = ""
    query_prefix: str = ""


MODELS = {
    "minilm": Model("sentence-transformers/all-MiniLM-L6-v2", 250_000),
    "e5": Model("intfloat/e5-small-v2", 50_000, "passage: ", "query: "),
    "mpnet": Model("sentence-transformers/all-mpnet-base-v2", 50_000),
}


def texts() -> tuple[list[passages.Passage], list[str]]:
    cached = FOLDER / "passages.json"
    if not cached.exists():
        progress("collecting passages")
        FOLDER.mkdir(parents=True, exist_ok=True)
        unfinished = FOLDER / "unfinished.json"
        unfinished.write_text(json.dumps(passages.collect(QUERIES)))
        unfinished.rename(cached)
    labelled, queries = json.loads(cached.read_bytes())
    return labelled, queries


def encoder_environment() -> dict[str, str]:
    runtime = FOLDER / "runtime"
    if not runtime.exists():
        progress("installing ONNX Runtime from PyPI")
        unfinished = FOLDER / "unfinished-runtime"
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--upgrade",
                        "--target", str(unfinished), *RUNTIME], check=True)
        unfinished.rename(runtime)
    return {**os.environ, "PYTHONPATH": f"{runtime}:{SOURCE}", "OPENBLAS_NUM_THREADS": "1",
            "TOKENIZERS_PARALLELISM": "false"}


def embed(name: str, parts: dict[str, list[str]], threads: int = 0) -> list[np.ndarray]:
    """The vectors of each part's texts, which are cached under the part's name. No number of
    threads means every core."""
    folder = FOLDER / name
    folder.mkdir(exist_ok=True)
    missing: list[Path] = []
    for part, lines in parts.items():
        if not (folder / f"{part}.npy").exists():
            missing.append(folder / f"{part}.txt")
            missing[-1].write_text("\n".join(lines), encoding="utf-8")
    if missing:
        subprocess.run([sys.executable, "-m", "bench.encoder", MODELS[name].repository,
                        str(threads), *missing], env=encoder_environment(), check=True)
    return [np.load(folder / f"{part}.npy") for part in parts]


def load(name: str, rows: int, threads: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first rows, the queries, and the rows' labels."""
    model = MODELS[name]
    labelled, queries = texts()
    if len(labelled) < rows:
        raise RuntimeError(f"only {len(labelled)} passages: remove {FOLDER}, run apt-get update")
    parts = {"queries": [model.query_prefix + query for query in queries]}
    for first in range(0, rows, PART):
        parts[f"{first:06}"] = [model.passage_prefix + text
                                for _, text in labelled[first:first + PART]]
    query_vectors, *vectors = embed(name, parts, threads)
    return (np.concatenate(vectors)[:rows], query_vectors,
            np.array([label for label, _ in labelled[:rows]]))


def kinds_of_query(name: str, questions: Optional[Path], threads: int = 0) -> dict[str, np.ndarray]:
    """Passages that are no rows, keywords, and the questions on the lines of a file."""
    model = MODELS[name]
    labelled, _ = texts()
    if len(labelled) < model.rows + QUERIES_OF_A_KIND:
        raise RuntimeError(f"only {len(labelled)} passages: remove {FOLDER}, run apt-get update")
    kinds = {"passages": [model.passage_prefix + text for _, text in labelled[-QUERIES_OF_A_KIND:]],
             "keywords": [model.query_prefix + term
                          for term in passages.keywords(QUERIES_OF_A_KIND)]}
    if questions is not None:
        lines = questions.read_text(encoding="utf-8-sig").splitlines()
        kinds["questions"] = [model.query_prefix + line.strip()
                              for line in lines if line.strip()][:QUERIES_OF_A_KIND]
    parts = {f"{kind}-{zlib.crc32(json.dumps(lines).encode()):08x}": lines
             for kind, lines in kinds.items()}
    return dict(zip(kinds, embed(name, parts, threads)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fills the cache of sentence embeddings.")
    parser.add_argument("--threads", type=int, default=0)
    parser.add_argument("names", nargs="*", default=list(MODELS))
    arguments = parser.parse_args()
    for each in arguments.names:
        load(each, MODELS[each].rows, arguments.threads)
