"""The command line: python3 -m bench {demo,run,estimates,tune,shapes}."""

import argparse
import sys
from pathlib import Path

from . import demo, suite, tune
from .application import workload as application
from .application.shapes import SHAPES
from .common import Failed
from .estimates import tables as estimates


def fraction(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError("must be above 0 and at most 1")
    return float(text)


def parse_arguments() -> argparse.Namespace:
    sizing = argparse.ArgumentParser(add_help=False)
    sizing.add_argument("--scale", type=fraction, default=1, help="share of the rows to use")
    timing = argparse.ArgumentParser(add_help=False, parents=[sizing])
    timing.add_argument("--csv", type=Path, metavar="FOLDER",
                        help="holds letter.csv, magic.csv and casp.csv")
    timing.add_argument("--seconds", type=float, default=2,
                        help="of queries for each engine in each workload (default 2)")

    parser = argparse.ArgumentParser(prog="python3 -m bench")
    commands = parser.add_subparsers(required=True, dest="command")
    commands.add_parser("demo", parents=[sizing], help=demo.__doc__).set_defaults(run=demo.run)

    command = commands.add_parser("run", parents=[timing], help=suite.__doc__)
    command.set_defaults(run=suite.run)
    command.add_argument("--questions", type=Path, metavar="FILE",
                         help="has real questions in English, one on each line")
    command.add_argument("--cluster", type=Path, metavar="DIRECTORY",
                         help="keeps the tables and indexes from one run to the next")
    command.add_argument("workloads", nargs="*", help="names or patterns such as 'glove*', of: "
                         + " ".join(benchmark.name for benchmark in suite.all_benchmarks()))

    command = commands.add_parser("estimates", parents=[sizing], help=estimates.__doc__)
    command.set_defaults(run=estimates.run)
    command.add_argument("--csv", type=Path, metavar="FOLDER", help="holds the papers' data sets")
    command.add_argument("parts", nargs="*", help="any of: " + " ".join(estimates.PARTS))

    command = commands.add_parser("tune", parents=[timing], help=tune.__doc__)
    command.set_defaults(run=tune.run)
    command.add_argument("directory", type=Path, help="of the cluster")
    command.add_argument("workloads", nargs="+", help="names or patterns")
    command.add_argument("--rebuild", action="store_true",
                         help="create the extension anew, dropping all its indexes")
    command.add_argument("--with", dest="index_options", metavar="OPTIONS",
                         help="rebuild with these index options")
    command.add_argument("--set", action="append", default=[], metavar="NAME=VALUE",
                         help="a setting for the build and the queries")
    command.add_argument("--loop", type=float, metavar="SECONDS",
                         help="then repeat the queries, for a profiler")
    command.add_argument("--perf", metavar="FILE", help="record that loop with perf")
    command.add_argument("--perf-build", metavar="FILE", help="rebuild, and record it with perf")
    command.add_argument("--load-only", action="store_true", help="only load the tables")

    command = commands.add_parser("shapes", parents=[timing], help=application.__doc__)
    command.set_defaults(run=application.run)
    command.add_argument("directory", type=Path, help="of the cluster")
    command.add_argument("shapes", nargs="+", help="names or patterns such as 'join-*', of: "
                         + " ".join(shape.name.replace("%", "%%") for shape in SHAPES))
    command.add_argument("--rebuild", action="store_true",
                         help="create the extension and the index anew")
    command.add_argument("--explain", action="store_true",
                         help="print EXPLAIN ANALYZE, with the index and without")
    return parser.parse_args()


if __name__ == "__main__":
    arguments = parse_arguments()
    try:
        sys.exit(arguments.run(arguments))
    except Failed as failure:
        sys.exit(f"FAILED: {failure}")
