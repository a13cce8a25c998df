"""Measures the planner's estimates and choices for the tables of docs/internals/estimates.md."""

import argparse
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Iterator, Optional, Sequence

import numpy as np

from ..common import Skipped, progress
from ..manual import page_for, write_region
from ..report import Row, figure, table
from ..server import Server, Table, running
from ..suite import describe_machine
from .common import load
from .neighbours import savings
from .plans import SELECTIVITIES, choices, planning_elsewhere, planning_with_index
from .synopses import SHARES, SYNOPSES, compare_synopses

# Each set's metric is that of its paper, where we have an operator class for it.
OPERATORS = {"l1": "<+>", "l2": "<->", "linf": "<^>"}
METRICS = {"bank": "linf", "yeast": "l2", "cities": "l1", "wine": "l2", "bike": "linf",
           "htru2": "l2", "magic": "l2", "letter": "l2", "casp": "l2", "fashion": "l2"}

# Cheap objects, narrow vectors, and vectors in the TOAST table.
TIMED_SETS = ("points", "letter", "fashion")

MOST_FACTOR = 2

Tables = dict[str, tuple[Row, list[Row]]]


@dataclass
class Bench:
    server: Server
    scale: float
    folder: Optional[Path]
    centres: dict[str, list[str]] = field(default_factory=dict)

    def sets(self, names: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
        """Each available set's table and centres."""
        for name in names:
            try:
                if name not in self.centres:
                    self.centres[name] = load(self.server, name, self.scale, self.folder)
            except Skipped as reason:
                progress(f"skipped {name}: {reason}")
                continue
            self.server.warm(Table(name, ""))
            progress(f"measuring {name}")
            yield name, self.centres[name]


def synopses(bench: Bench) -> Tables:
    errors = {name: compare_synopses(bench.server.admin, name, f"float4_{METRICS[name]}_ops",
                                     OPERATORS[METRICS[name]], centres)
              for name, centres in bench.sets(list(METRICS))}
    shares = [f"{100 * share:g}%" for share in SHARES]

    def summary(synopsis: str) -> Row:
        each = [by_synopsis[synopsis] for by_synopsis in errors.values()]
        factors = np.array([error.factors for error in each])
        return [f"`{synopsis}`", *map(figure, np.median(factors, axis=0)),
                f"{np.sum(factors.max(axis=1) <= MOST_FACTOR)} of {len(each)}",
                *(f"{100 * np.mean([getattr(error, name) for error in each]):.2f}%"
                  for name in ("radius", "selectivity")),
                *(figure(float(np.median([getattr(error, name) for error in each])))
                  for name in ("pages", "distances"))]

    return {"rows": (["Set", "Metric", *shares],
                     [[name, METRICS[name],
                       *map(figure, each["sampled"].factors)]
                      for name, each in errors.items()]),
            "synopses": (["Synopsis", *(f"Rows at {share}" for share in shares),
                          f"Sets within {MOST_FACTOR}", "Radius error", "Selectivity error",
                          "Pages", "Distances"], [summary(synopsis) for synopsis in SYNOPSES])}


def plans(bench: Bench) -> Tables:
    rows = []
    for name, centres in bench.sets(TIMED_SETS):
        for kind, made in choices(bench.server.admin, name, centres).items():
            for selectivity, choice in zip(SELECTIVITIES, made):
                times = ", ".join(f"{plan} {figure(ms)}" for plan, ms in choice.ms.items())
                progress(f"    {kind}, {100 * selectivity:g}%: chose {choice.chosen}; ms: {times}")
            rows.append([name, kind, *(f"{choice.chosen} {figure(choice.ratio)}"
                                       for choice in made)])
    return {"plans": (["Set", "Query", *(f"{100 * each:g}%" for each in SELECTIVITIES)], rows)}


def planning(bench: Bench) -> Tables:
    def row(title: str, without: float, added: float) -> Row:
        return [title, f"{without:.0f}", f"{added:.0f}", f"{added - without:.0f}"]

    rows = []
    for name, centres in bench.sets(TIMED_SETS):
        times = planning_with_index(bench.server.admin, name, centres[0])
        rows += [row(f"{name}, 10 nearest", times[0], times[1]),
                 row(f"{name}, range", times[2], times[3])]
    times = planning_elsewhere(bench.server)
    rows.append(row("a join of tables with only B-trees", times[0], times[1]))
    return {"planning": (["Query", "Without omnihist, µs", "With, µs", "Added, µs"], rows)}


def neighbours(bench: Bench) -> Tables:
    rows = [[name, radius, figure(single.queue), figure(1000 * single.ms), f"{join.queue:.0f}",
             figure(join.ms), figure(batched.ms)]
            for name, centres in bench.sets(TIMED_SETS)
            for radius, (single, join, batched)
            in savings(bench.server.admin, name, centres).items()]
    return {"neighbours": (["Set", "First radius", "Query: queue", "Query: µs", "Join: queue",
                            "Join: ms", "In batches: ms"], rows)}


PARTS: dict[str, Callable[[Bench], Tables]] = {
    part.__name__: part for part in (synopses, plans, planning, neighbours)}


def run(options: argparse.Namespace) -> int:
    unknown = set(options.parts) - set(PARTS)
    if unknown:
        raise SystemExit(f"no part {min(unknown)}; there are {', '.join(PARTS)}")
    page = page_for("docs/internals/estimates.md", options.scale == 1)

    with running() as server:
        bench = Bench(server, options.scale, options.csv)
        write_region(page, "machine", f"Measured on {describe_machine(server)}.")
        for part in options.parts or PARTS:
            progress(f"== {part}")
            for name, (header, rows) in PARTS[part](bench).items():
                content = table(header, rows)
                write_region(page, name, content)
                print(content, end="\n\n", flush=True)
    progress(f"the tables are in {page}")
    return 0
