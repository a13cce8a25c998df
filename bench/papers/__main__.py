"""Reruns the papers' experiments, and writes their results into docs/internals/papers.md."""

import argparse
import sys
from pathlib import Path

from ..__main__ import fraction
from ..common import Failed, Skipped, progress
from ..server import running
from ..suite import describe_machine
from . import family, histograms, picture, sieves, synopses, thesis
from .data import Source
from .lab import Lab
from .page import Page

EXPERIMENTS = {"picture": picture.run, "histograms": histograms.run, "pivots": family.run,
               "sequential": thesis.sequential, "m-grid": thesis.m_grid, "synopses": synopses.run,
               "sieves": sieves.run}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 -m bench.papers", description=__doc__)
    parser.add_argument("--csv", type=Path, metavar="FOLDER", help="holds the papers' data sets")
    parser.add_argument("--scale", type=fraction, default=1,
                        help="share of the queries, and of the large sets' rows, to use")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    options = parser.parse_args()
    if options.csv and not options.csv.is_dir():
        parser.error(f"{options.csv} is not a folder")
    return options


def main() -> None:
    options = parse_arguments()
    source = Source(options.csv, options.scale)
    page = Page(options.scale == 1)
    with running() as server:
        lab = Lab(server)
        for name in options.only:
            try:
                EXPERIMENTS[name](lab, source, page)
            except Skipped as reason:
                progress(f"skipped {name}: {reason}")
        if options.only != ["picture"]:
            page.write("machine", f"Measured on {describe_machine(server)}.")
    progress(f"every answer was the scan's; the tables are in {page.path}")


if __name__ == "__main__":
    try:
        main()
    except Failed as failure:
        sys.exit(f"FAILED: {failure}")
