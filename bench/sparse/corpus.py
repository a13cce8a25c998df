"""Documents and queries from two dictionaries, and their BM25 vectors."""

import gzip
import math
import random
import re
from collections import Counter
from dataclasses import dataclass

from ..passages import GCIDE, synsets

QUERIES = 200
CHUNK_WORDS = 150
K1, B = 1.2, 0.75

# As in Lucene's English analyser.
STOP_WORDS = frozenset("""a an and are as at be but by for if in into is it no not of on or such
    that the their then there these they this to was will with""".split())


@dataclass
class Corpus:
    """Vectors are sparsevec literals. A document's inner product with a query is its BM25 score."""

    title: str
    documents: list[str]
    queries: list[str]
    mean_terms: float


def terms(text: str) -> list[str]:
    return [word for word in re.findall(r"[a-z]{2,}", text.lower()) if word not in STOP_WORDS]


def weigh(title: str, texts: list[str], questions: list[str]) -> Corpus:
    counts = [Counter(terms(text)) for text in texts]
    frequencies = Counter(term for count in counts for term in count)
    numbers = {term: number for number, term in enumerate(sorted(frequencies), 1)}
    idf = {term: math.log(1 + (len(texts) - n + 0.5) / (n + 0.5))
           for term, n in frequencies.items()}
    mean_length = sum(sum(count.values()) for count in counts) / len(counts)

    def literal(weights: dict[str, float]) -> str:
        elements = ",".join(f"{numbers[term]}:{weight:.6g}" for term, weight in weights.items())
        return f"{{{elements}}}/{len(numbers)}"

    def document(count: Counter[str]) -> str:
        damping = K1 * (1 - B + B * sum(count.values()) / mean_length)
        return literal({term: idf[term] * n * (K1 + 1) / (n + damping)
                        for term, n in count.items()})

    asked = [{term: 1.0 for term in terms(text) if term in numbers} for text in questions]
    return Corpus(title, [document(count) for count in counts],
                  [literal(query) for query in asked if query][:QUERIES],
                  sum(map(len, counts)) / len(counts))


def load(scale: float) -> list[Corpus]:
    """The queries are WordNet's example sentences, which are in no document."""
    generator = random.Random(1)

    def some(texts: list[str]) -> list[str]:
        return generator.sample(texts, round(len(texts) * scale))

    entries = [(word, gloss) for _, _, word, gloss in synsets()]
    examples = [example for _, gloss in entries for example in re.findall(r'"([^"]+)"', gloss)]
    questions = generator.sample(examples, 2 * QUERIES)
    definitions = [word + " " + gloss.split('"')[0] for word, gloss in entries]

    words = gzip.decompress(GCIDE.read_bytes()).decode("latin-1").split()
    chunks = [" ".join(words[at:at + CHUNK_WORDS]) for at in range(0, len(words), CHUNK_WORDS)]
    return [weigh("WordNet's definitions", some(definitions), questions),
            weigh(f"Webster in chunks of {CHUNK_WORDS} words", some(chunks), questions)]
