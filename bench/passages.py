"""Short English passages with labels, and queries that are not among them, from Debian packages."""

import gzip
import random
import re
import subprocess
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Iterator

WORDNET = Path("/usr/share/wordnet")
GCIDE = Path("/usr/share/dictd/gcide.dict.dz")
WORDS = range(3, 17)  # in a passage; the time to embed one grows with its length
MOST_OF_A_LABEL = 36_000

# WordNet's "lexicographer files", gathered into topics of about the same size.
NOUN_TOPICS = {"life": (5, 8, 20), "thing": (6, 13, 17, 27), "society": (14, 15, 18)}

Passage = tuple[str, str]  # label, text


def synsets() -> Iterator[tuple[str, int, str, str]]:
    """Part of speech, lexicographer file, first word and gloss."""
    for part in ("noun", "verb", "adj", "adv"):
        for line in (WORDNET / f"data.{part}").read_text(encoding="latin-1").splitlines():
            if not line.startswith(" "):
                head, gloss = line.split(" | ", 1)
                fields = head.split()
                yield part, int(fields[1]), fields[4].replace("_", " "), gloss


def wordnet() -> Iterator[Passage]:
    topics = {file: topic for topic, files in NOUN_TOPICS.items() for file in files}
    for part, file, _, gloss in synsets():
        label = topics.get(file, "abstraction") if part == "noun" else "verb or modifier"
        yield from ((label, sense) for sense in gloss.split('"')[0].split(";"))
        yield from (("example", example) for example in re.findall(r'"([^"]+)"', gloss))


def webster() -> Iterator[Passage]:
    """The first sentence of each sense in Webster's dictionary, by part of speech."""
    text = gzip.decompress(GCIDE.read_bytes()).decode("latin-1")
    for entry in re.split(r"\n\n(?=\S)", text):
        if head := re.match(r".*\\, ([nva])\.", entry):
            for sense in re.findall(r"\n   (?:\d+\. )?(?:\(\w+\.\) )?([A-Z][a-z ][a-z ,\n-]+)[.;]",
                                    entry):
                yield f"Webster {head[1]}.", sense


def packages() -> Iterator[Passage]:
    """These depend on the machine's release of Debian."""
    listing = subprocess.check_output(["apt-cache", "dumpavail"], text=True)
    for summary in re.findall(r"^Description(?:-en)?: (.*)", listing, re.MULTILINE):
        yield "software", summary


def keywords(number: int) -> list[str]:
    """Terms of one, two and three words, equally many of each, such as people type to search."""
    terms = sorted({word for part, _, word, _ in synsets() if part == "noun"})
    random.Random(2).shuffle(terms)
    by_length = ([term for term in terms if len(term.split()) == words] for words in (1, 2, 3))
    return list(chain.from_iterable(zip(*by_length)))[:number]


def collect(queries: int) -> tuple[list[Passage], list[str]]:
    """Distinct passages in random order, and queries. Of every four queries two are passages that
    were held out, one is a question among WordNet's examples, and one asks what a noun means."""
    distinct: dict[str, Passage] = {}
    for label, text in chain(wordnet(), webster(), packages()):
        if len(text.split()) in WORDS:
            distinct.setdefault(re.sub(r"\W", "", text.lower()), (label, " ".join(text.split())))
    shuffled = sorted(distinct.values())
    generator = random.Random(1)
    generator.shuffle(shuffled)

    questions = [text for _, text in shuffled if text.endswith("?")]
    nouns = generator.sample([word for part, _, word, _ in synsets() if part == "noun"], queries)
    sizes: Counter[str] = Counter()
    passages = []
    for label, text in shuffled:
        sizes[label] += 1
        if sizes[label] <= MOST_OF_A_LABEL and not text.endswith("?"):
            passages.append((label, text))
    generator.shuffle(passages)
    held_out = [text for _, text in passages[:queries]]
    mixed = zip(held_out[::2], questions, held_out[1::2], (f"what is {noun}?" for noun in nouns))
    return passages[queries:], list(chain.from_iterable(mixed))[:queries]
