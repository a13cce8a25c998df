"""What is measured, against which peers, and how many times as fast omnihist should be."""

from dataclasses import dataclass, field, replace
from typing import Optional


@dataclass(frozen=True)
class Peer:
    """A method of engines.py; the other fields are for HNSW."""

    method: str
    ef_search: int = 40
    iterative: bool = False


@dataclass(frozen=True)
class Workload:
    name: str
    title: str
    dataset: str
    metric: str
    peers: dict[Peer, Optional[float]] = field(default_factory=dict)
    column: Optional[str] = None
    k: int = 10
    section: str = "queries"
    settings: tuple[str, ...] = ()
    clients: int = 1
    reconnect: bool = False
    small_buffers: bool = False
    default_buffers: bool = False
    cold: bool = False  # each query follows a restart, with nothing in the kernel's cache
    workers: int = 0
    plotted: bool = False
    headline: Optional[str] = None  # the peer that the README shows beside the exact one


EXACT = Peer("exact")
FAISS = Peer("faiss")
SERIAL = Peer("serial")
GIST = Peer("gist")
CUBE = Peer("cube")
TRIGRAM = Peer("trigram")
HNSW = Peer("hnsw")
HNSW_10, HNSW_100, HNSW_400, HNSW_1000 = (Peer("hnsw", ef) for ef in (10, 100, 400, 1000))
ITERATIVE = Peer("hnsw", iterative=True)

MINILM = Workload("minilm", "MiniLM cosine", "minilm", "cosine",
                  {EXACT: 25, HNSW: None, HNSW_100: None, HNSW_400: 1.5, FAISS: None}, plotted=True,
                  headline="HNSW, ef_search 400")
FASHION = Workload("fashion-l2", "Fashion L2", "fashion", "l2",
                   {EXACT: 50, HNSW_10: None, HNSW: 1.5, HNSW_100: None, FAISS: None}, plotted=True,
                   headline="HNSW, ef_search 40")
GLOVE = Workload("glove", "GloVe cosine", "glove", "cosine",
                 {EXACT: 25, HNSW: None, HNSW_100: None, HNSW_400: 2.5, HNSW_1000: None, FAISS: 4},
                 plotted=True, headline="HNSW, ef_search 400")


def variants(base: Workload, hnsw: Peer) -> list[Workload]:
    """The same queries under other conditions."""
    base = replace(base, peers={EXACT: None, hnsw: None}, section="conditions", plotted=False,
                   headline=None)
    return [replace(variant, name=f"{base.dataset}-{name}", title=f"{base.title}, {title}")
            for name, title, variant in (
                ("avx2", "AVX2 forced", replace(base, settings=("omnihist.kernel=avx2",))),
                ("k100", "k = 100",
                 replace(base, k=100, peers={EXACT: None, HNSW_100: None, HNSW_400: None})),
                ("k1000", "k = 1,000", replace(base, k=1000, peers={EXACT: None, HNSW_1000: None})),
                ("first-query", "first query of a connection", replace(base, reconnect=True)),
                ("two-clients", "two clients at once", replace(base, clients=2)),
                ("small-buffers", "shared_buffers a tenth of the index",
                 replace(base, small_buffers=True)))]


# The workloads of a data set are adjacent, so that it is loaded and indexed once.
QUERY_WORKLOADS = [
    MINILM,
    Workload("minilm-label", "MiniLM, one label of ten", "minilm", "cosine",
             {EXACT: 8, ITERATIVE: None}, column="category", headline="HNSW, iterative"),
    Workload("minilm-1pct", "MiniLM, a random 1%", "minilm", "cosine",
             {EXACT: 4, ITERATIVE: None}, column="lot", headline="HNSW, iterative"),
    *variants(MINILM, HNSW_400),
    Workload("minilm-default-buffers", "MiniLM cosine, shared_buffers of 128 MB", "minilm",
             "cosine", {EXACT: None, HNSW_400: None}, section="conditions", default_buffers=True),
    Workload("minilm-cold", "MiniLM cosine, from a cold start", "minilm", "cosine",
             {EXACT: None, HNSW_400: None}, section="conditions", cold=True),
    Workload("minilm-ip", "MiniLM, inner product", "minilm", "ip", {EXACT: None},
             section="conditions"),
    *(Workload(f"minilm-{variant}", f"MiniLM cosine, {title}", f"minilm_{variant}", "cosine",
               {EXACT: None}, section="conditions")
      for variant, title in (("halfvec", "halfvec"), ("array", "real[]"), ("100k", "100,000 rows"),
                             ("copies", "20 families of 5,000 near-copies"))),
    Workload("e5", "e5-small cosine", "e5", "cosine", {EXACT: 20, HNSW_400: None}),
    Workload("mpnet", "mpnet cosine", "mpnet", "cosine", {EXACT: 20, HNSW_400: None}),
    FASHION,
    Workload("fashion-l1", "Fashion L1", "fashion", "l1", {EXACT: 30, HNSW: 1}),
    Workload("fashion-class", "Fashion L2, one class of ten", "fashion", "l2",
             {EXACT: 10, HNSW: None, ITERATIVE: None}, column="category", plotted=True,
             headline="HNSW, ef_search 40"),
    Workload("fashion-1pct", "Fashion L2, a random 1%", "fashion", "l2",
             {EXACT: 1, ITERATIVE: None}, column="lot", headline="HNSW, iterative"),
    *variants(FASHION, HNSW),
    GLOVE,
    Workload("glove-10pct", "GloVe cosine, a random 10%", "glove", "cosine",
             {EXACT: 15, ITERATIVE: None}, column="category"),
    *variants(GLOVE, HNSW_400),
    Workload("glove-3m-parallel", "3 million rows like GloVe, one parallel worker", "glove_3m",
             "cosine", {SERIAL: 1.54}, section="conditions", workers=1),
    Workload("words", "Words, edit distance", "words", "edit", {EXACT: 100, TRIGRAM: None},
             headline="pg_trgm GiST"),
    Workload("cities", "World cities", "cities", "l2", {GIST: 1}),
    Workload("cities-country", "World cities, one country", "cities", "l2", {GIST: 1},
             column="category"),
    *(Workload(title.lower(), f"{title} L2", title.lower(), "l2", {HNSW: 1, CUBE: 5})
      for title in ("Letter", "MAGIC", "CASP")),
    Workload("wide", "1,536 dimensions, cosine", "wide", "cosine", {EXACT: None, FAISS: None},
             section="conditions"),
    Workload("uniform", "Uniform random, L2", "uniform", "l2", {EXACT: 1, FAISS: None},
             section="conditions"),
]

# Their index builds are compared with those of HNSW.
BUILD_WORKLOADS = [MINILM, FASHION, GLOVE]
BUILD_SPEEDUP = 10
BUILD_SHRINKAGE = 3

INSERT_SPEEDUP = 10

SCALE_WORKLOADS = [Workload(f"synthetic-{size}", "Synthetic30D", f"synthetic_{size}", "l2")
                   for size in ("1m", "10m")]
SCALE_BUILD_GROWTH = 13
SCALE_QUERY_GROWTH = 3
