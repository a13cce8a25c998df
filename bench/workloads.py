"""What is measured, and against which peers."""

from dataclasses import dataclass, replace
from typing import Optional


@dataclass(frozen=True)
class Peer:
    """A method of engines.py; the other fields are for HNSW and IVFFlat."""

    method: str
    breadth: int = 40  # ef_search, or probes
    iterative: bool = False


@dataclass(frozen=True)
class Workload:
    name: str
    title: str
    dataset: str
    metric: str
    peers: tuple[Peer, ...] = ()
    column: Optional[str] = None
    k: int = 10
    section: str = "queries"
    settings: tuple[str, ...] = ()
    outer: Optional[str] = None  # the kind of query that the outer rows of a join are
    clients: int = 1
    reconnect: bool = False
    small_buffers: bool = False
    default_buffers: bool = False
    cold: bool = False  # each query follows a restart, with nothing in the kernel's cache
    plotted: bool = False
    headline: bool = False  # shown in the README


EXACT = Peer("exact")
FAISS = Peer("faiss")
GIST = Peer("gist")
CUBE = Peer("cube")
TRIGRAM = Peer("trigram")
HNSW = Peer("hnsw")
HNSW_10, HNSW_100, HNSW_400, HNSW_1000 = (Peer("hnsw", ef) for ef in (10, 100, 400, 1000))
ITERATIVE = Peer("hnsw", iterative=True)
AVX2 = "omnihist.kernel=avx2"

MINILM = Workload("minilm", "MiniLM cosine", "minilm", "cosine",
                  (EXACT, HNSW, HNSW_100, HNSW_400, FAISS), plotted=True, headline=True)
MINILM_LABEL = Workload("minilm-label", "MiniLM, one label of ten", "minilm", "cosine",
                        (EXACT, HNSW, ITERATIVE), column="category", headline=True)
MPNET = Workload("mpnet", "mpnet cosine", "mpnet", "cosine", (EXACT, HNSW, HNSW_400), headline=True)
E5 = Workload("e5", "e5-small cosine", "e5", "cosine", (EXACT, HNSW_400))
FASHION = Workload("fashion-l2", "Fashion L2", "fashion", "l2",
                   (EXACT, HNSW_10, HNSW, HNSW_100, FAISS), plotted=True, headline=True)
GLOVE = Workload("glove", "GloVe cosine", "glove", "cosine",
                 (EXACT, HNSW, HNSW_100, HNSW_400, FAISS), plotted=True, headline=True)
GLOVE_3M = Workload("glove-3m", "3 million rows like GloVe", "glove_3m", "cosine",
                    section="conditions")


def variants(base: Workload, hnsw: Peer) -> list[Workload]:
    """The same queries under other conditions."""
    base = replace(base, peers={EXACT: None, hnsw: None}, section="conditions", plotted=False,
                   headline=False)
    return [replace(variant, name=f"{base.dataset}-{name}", title=f"{base.title}, {title}")
            for name, title, variant in (
                ("avx2", "AVX2 forced", replace(base, settings=(AVX2,))),
                ("k100", "k = 100",
                 replace(base, k=100, peers=(EXACT, HNSW_100, HNSW_400))),
                ("k1000", "k = 1,000", replace(base, k=1000, peers=(EXACT, HNSW_1000))),
                ("first-query", "first query of a connection", replace(base, reconnect=True)),
                ("two-clients", "two clients at once", replace(base, clients=2)),
                ("small-buffers", "shared_buffers a tenth of the index",
                 replace(base, small_buffers=True)))]


QUERY_WORKLOADS = [
    MINILM,
    MINILM_LABEL,
    Workload("minilm-1pct", "MiniLM, a random 1%", "minilm", "cosine", (EXACT, HNSW, ITERATIVE),
             column="lot", headline=True),
    *variants(MINILM, HNSW_400),
    Workload("minilm-default-buffers", "MiniLM cosine, shared_buffers of 128 MB", "minilm",
             "cosine", (EXACT, HNSW_400), section="conditions", default_buffers=True),
    Workload("minilm-cold", "MiniLM cosine, from a cold start", "minilm", "cosine",
             (EXACT, HNSW_400), section="conditions", cold=True),
    Workload("minilm-ip", "MiniLM, inner product", "minilm", "ip", (EXACT,),
             section="conditions"),
    *(Workload(f"minilm-{variant}", f"MiniLM cosine, {title}", f"minilm_{variant}", "cosine",
               (EXACT,), section="conditions")
      for variant, title in (("halfvec", "halfvec"), ("array", "real[]"), ("100k", "100,000 rows"),
                             ("copies", "20 families of 5,000 near-copies"))),
    E5,
    MPNET,
    FASHION,
    Workload("fashion-l1", "Fashion L1", "fashion", "l1", (EXACT, HNSW)),
    Workload("fashion-class", "Fashion L2, one class of ten", "fashion", "l2",
             (EXACT, HNSW, ITERATIVE), column="category", plotted=True),
    Workload("fashion-1pct", "Fashion L2, a random 1%", "fashion", "l2",
             (EXACT, ITERATIVE), column="lot"),
    *variants(FASHION, HNSW),
    GLOVE,
    Workload("glove-10pct", "GloVe cosine, a random 10%", "glove", "cosine",
             (EXACT, ITERATIVE), column="category"),
    *variants(GLOVE, HNSW_400),
    GLOVE_3M,
    Workload("words", "Words, edit distance", "words", "edit", (EXACT, TRIGRAM), headline=True),
    Workload("cities", "World cities", "cities", "l2", (GIST,)),
    Workload("cities-country", "World cities, one country", "cities", "l2", (GIST,),
             column="category"),
    *(Workload(title.lower(), f"{title} L2", title.lower(), "l2", (HNSW, CUBE))
      for title in ("Letter", "MAGIC", "CASP")),
    Workload("wide", "1,536 dimensions, cosine", "wide", "cosine", (EXACT, FAISS),
             section="conditions"),
    Workload("uniform", "Uniform random, L2", "uniform", "l2", (EXACT, FAISS),
             section="conditions"),
]

# Their index builds are compared with those of HNSW.
BUILD_WORKLOADS = [MINILM, FASHION, GLOVE]

RECALL_WORKLOADS = [MINILM, MPNET, GLOVE]

BLENDS = {size: Workload(f"minilm-{size}", f"{rows} blends x 384", f"minilm_{size}", "cosine")
          for size, rows in (("200k", "200,000"), ("1m", "1 million"), ("2m", "2 million"),
                             ("10m", "10 million"))}
WIDE_BLENDS = Workload("minilm-wide", "1 million blends x 1,536", "minilm_wide", "cosine")

# What large.py measures beside VectorChord, and on which rows it measures omnihist alone.
IN_MEMORY_WORKLOADS = [MINILM, BLENDS["2m"], WIDE_BLENDS]
FROM_DISK_WORKLOADS = [BLENDS["2m"], BLENDS["10m"], WIDE_BLENDS]
GROWTH_WORKLOADS = [(BLENDS["200k"], BLENDS["2m"]), (BLENDS["1m"], BLENDS["10m"])]

PROMISE_WORKLOADS = [
    MINILM, E5, MPNET, GLOVE,
    Workload("minilm-documents", "Blended documents of 150 chunks", "minilm_documents", "cosine"),
    Workload("minilm-lengths", "MiniLM with random lengths, inner product", "minilm_lengths", "ip")]
JOIN_WORKLOADS = [
    MINILM, MINILM_LABEL, GLOVE,
    *(Workload(f"{dataset.replace('_', '-')}-{kind}", f"{title}, {kind}, AVX2", dataset, "cosine",
               settings=(AVX2,), outer=kind)
      for dataset, title in (("e5", "e5-small"), ("minilm_whitened", "MiniLM partly whitened"))
      for kind in ("passages", "questions"))]

SCALE_WORKLOADS = [Workload(f"synthetic-{size}", "Synthetic30D", f"synthetic_{size}", "l2")
                   for size in ("1m", "10m")]
