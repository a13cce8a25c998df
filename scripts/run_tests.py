"""Runs the tests of every kind, two files at a time, on private clusters.

The count at the end is of assertions; a file compared with expected output counts as one. Besides
TAP's own skips, a diagnostic "# SKIP reason" counts as one: it needs no plan, so a file that others
include can report what it leaves out.
"""

import argparse
import os
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

SOURCE = Path(__file__).resolve().parent.parent
CLUSTER = SOURCE / "scripts/cluster"
# The command that runs the unit tests, if they are compiled for another processor.
EMULATOR = os.environ.get("OMNIHIST_EMULATOR", "").split()
WORKERS = 2
TIME_LIMIT_SECONDS = 3600 if EMULATOR else 900
DETAIL_LINES = 120
FAULT_REPORT = re.compile(
    r"^.*(ERROR: AddressSanitizer|: runtime error: |TRAP: ).*(\n.*){0,25}", re.M)
CRASH_REPORT = re.compile(r"^.*was terminated by signal.*\n.*", re.M)

# The checkout has one set of build products, whichever worker asks for them.
make_lock = threading.Lock()


@dataclass
class Outcome:
    passed: int = 0
    failed: int = 0
    skips: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)

    def fail(self, details: str) -> "Outcome":
        self.failed = max(self.failed, 1)
        self.details += details.splitlines()
        return self


def run(*command: object, cwd: Path = SOURCE) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["timeout", "--foreground", "--verbose", "--kill-after=20", str(TIME_LIMIT_SECONDS),
         *map(str, command)],
        cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        encoding="utf-8", errors="replace")


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""


def pgxs_test_directory() -> Path:
    pgxs = run(os.environ.get("PG_CONFIG", "pg_config"), "--pgxs").stdout.strip()
    return Path(pgxs).parent.parent / "test"


def parse_tap(process: subprocess.CompletedProcess[str]) -> Outcome:
    """A file passes only if it exits cleanly and runs exactly the tests that it planned."""
    outcome = Outcome()
    planned = None
    ran = 0
    for line in process.stdout.splitlines():
        skip = re.search(r"#\s*skip\S*\s*(.*)", line, re.I)
        if plan := re.match(r"1\.\.(\d+)", line):
            planned = int(plan[1])
            if planned == 0:
                outcome.skips.append(skip[1] if skip else "no reason given")
        elif re.match(r"ok\b", line):
            ran += 1
            if skip:
                outcome.skips.append(skip[1])
            else:
                outcome.passed += 1
        elif re.match(r"not ok\b", line):
            ran += 1
            outcome.failed += 1
            outcome.details.append(line)
        elif line.startswith("# SKIP "):
            outcome.skips.append(line.removeprefix("# SKIP "))
        elif line.strip():
            outcome.details.append(line)
    if planned != ran:
        outcome.fail(f"ran {ran} tests, but planned {planned}")
    if process.returncode != 0:
        outcome.fail(f"exit status {process.returncode}")
    return outcome


class Worker:
    """Owns a cluster, so that a crash or an old snapshot in one test cannot disturb another."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.cluster = directory / "cluster"
        self.scratch = directory / "scratch"
        self.started = False

    def client(self, *command: object, cwd: Path = SOURCE) -> subprocess.CompletedProcess[str]:
        return run(CLUSTER, "-d", self.cluster, "exec", *command, cwd=cwd)

    def start(self) -> None:
        # An autovacuum worker changes statistics, and its snapshot keeps rows from a VACUUM.
        # A merge worker makes the list of runs depend on timing; the tests in test/t have them.
        # A pin of the background writer's can keep a run from being freed.
        with make_lock:
            run(CLUSTER, "-d", self.cluster, "-c", "autovacuum=off",
                "-c", "bgwriter_lru_maxpages=0", "-c", "omnihist.max_merge_workers=0",
                "start").check_returncode()
        self.started = True

    def close(self) -> None:
        if self.cluster.exists():
            run(CLUSTER, "-d", self.cluster, "destroy")

    def run_file(self, kind: "Kind", path: Path) -> tuple[Outcome, float]:
        log = self.cluster / "server/log"
        try:
            if kind is not Worker.unit and not self.started:
                self.start()
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(parents=True)
            log_start = len(read(log))
            began = time.monotonic()
            outcome = kind(self, path)
        except subprocess.CalledProcessError as error:
            return Outcome().fail(error.stdout), 0.0
        news = read(log)[log_start:]
        if crash := FAULT_REPORT.search(news) or CRASH_REPORT.search(news):
            outcome.fail(crash[0])
            self.started = False
        return outcome, time.monotonic() - began

    def unit(self, path: Path) -> Outcome:
        program = f"build/unit/{path.stem}"
        with make_lock:
            run("make", "-s", program).check_returncode()
        return parse_tap(run(*EMULATOR, SOURCE / program))

    def pgtap(self, path: Path) -> Outcome:
        psql = ("psql", "-XAtq", "-v", "ON_ERROR_STOP=1")
        self.client(*psql, "-c", "DROP DATABASE IF EXISTS pgtap WITH (FORCE)",
                    "-c", "CREATE DATABASE pgtap", "-c", r"\connect pgtap",
                    "-c", "CREATE EXTENSION pgtap; CREATE EXTENSION omnihist").check_returncode()
        return parse_tap(self.client(*psql, "-d", "pgtap", "-f", path.name, cwd=path.parent))

    def python(self, path: Path) -> Outcome:
        return parse_tap(self.client(sys.executable, path))

    def compare_output(self, driver: str, path: Path) -> Outcome:
        process = self.client(
            pgxs_test_directory() / driver, "--bindir=", f"--inputdir={path.parent.parent}",
            f"--outputdir={self.scratch}", "--load-extension=omnihist", path.stem)
        if process.returncode == 0:
            return Outcome(passed=1)
        outcome = Outcome().fail(read(self.scratch / "regression.diffs") or process.stdout)
        for result in self.scratch.glob("results/*.out"):
            (SOURCE / "results").mkdir(exist_ok=True)
            shutil.copy(result, SOURCE / "results")
            outcome.details.append(f"the output is in results/{result.name}")
        return outcome

    def regress(self, path: Path) -> Outcome:
        return self.compare_output("regress/pg_regress", path)

    def isolation(self, path: Path) -> Outcome:
        return self.compare_output("isolation/pg_isolation_regress", path)

    def tap(self, path: Path) -> Outcome:
        """These tests make servers, so they run as the servers' user, on a copy that it owns."""
        source = self.scratch / "source"
        logs = self.scratch / "tmp_check/log"
        ports = self.directory.parent / "ports"
        run(SOURCE / "scripts/copy-source", source).check_returncode()
        logs.mkdir(parents=True)
        ports.mkdir(exist_ok=True)
        run("chown", "-R", f"--reference={self.cluster}/server", self.scratch, ports)
        tools = pgxs_test_directory()
        outcome = parse_tap(self.client(
            CLUSTER, "as-owner", "env", f"HOME={self.scratch}", f"OMNIHIST_SOURCE={source}",
            f"TESTDIR={self.scratch}", f"TESTDATADIR={logs.parent}", f"TESTLOGDIR={logs}",
            f"PG_TEST_PORT_DIR={ports}", f"PG_REGRESS={tools}/regress/pg_regress",
            "perl", f"-I{tools}/perl", "-Itest/perl", "-Itest/t", path.relative_to(SOURCE),
            cwd=source))
        for log in logs.iterdir():
            if report := FAULT_REPORT.search(read(log)):
                outcome.fail(report[0])
        if outcome.failed:
            for log in logs.glob("regress_log_*"):
                outcome.details += read(log).splitlines()[-15:]
            shutil.copytree(logs, SOURCE / "log", dirs_exist_ok=True)
            outcome.details.append("the logs are in log/")
        return outcome


Kind = Callable[[Worker, Path], Outcome]

# The slowest kinds come first, so that the workers finish together.
KINDS: dict[str, Kind] = {
    "test/t/*.pl": Worker.tap,
    "test/generator/run.py": Worker.python,
    "test/pgtap/*.sql": Worker.pgtap,
    "test/specs/*.spec": Worker.isolation,
    "test/unit/*.c": Worker.unit,
    "sql/*.sql": Worker.regress,
}


def report(path: Path, outcome: Outcome, seconds: float) -> None:
    verdict = "FAIL" if outcome.failed else "ok" if outcome.passed else "skip"
    count = outcome.passed + outcome.failed
    print(f"{verdict:4}  {str(path.relative_to(SOURCE)):48} {count:5} tests {seconds:6.1f} s")
    if outcome.failed:
        details = outcome.details
        if len(details) > DETAIL_LINES:
            details = details[:DETAIL_LINES // 2] + ["..."] + details[-DETAIL_LINES // 2:]
        print("\n".join(f"      {line}" for line in details))
    sys.stdout.flush()


def run_all(files: list[tuple[Kind, Path]], directory: Path) -> dict[str, Outcome]:
    workers = [Worker(directory / str(number)) for number in range(WORKERS)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run_file(kind: Kind, path: Path) -> tuple[Path, Outcome, float]:
        worker = idle.get()
        try:
            return (path, *worker.run_file(kind, path))
        finally:
            idle.put(worker)

    outcomes = {}
    pool = ThreadPoolExecutor(WORKERS)
    try:
        for future in as_completed([pool.submit(run_file, *file) for file in files]):
            path, outcome, seconds = future.result()
            report(path, outcome, seconds)
            outcomes[str(path.relative_to(SOURCE))] = outcome
    finally:
        pool.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()
    return outcomes


def summarize(outcomes: dict[str, Outcome]) -> bool:
    """Names each skip and each failed file, prints the counts, and tells whether the run passed."""
    for name, outcome in sorted(outcomes.items()):
        for reason in dict.fromkeys(outcome.skips):
            print(f"Skipped in {name}: {reason}")
    for name, outcome in sorted(outcomes.items()):
        if outcome.failed:
            print(f"Failed: {name}")
    passed = sum(outcome.passed for outcome in outcomes.values())
    failed = sum(outcome.failed for outcome in outcomes.values())
    skipped = sum(len(outcome.skips) for outcome in outcomes.values())
    if passed + failed == 0:
        print("No test ran.")
    print(f"{passed} passed, {failed} failed, {skipped} skipped")
    return passed > 0 and failed == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help="run only the files whose path contains one of these")
    names = parser.parse_args().names
    paths = {str(path.relative_to(SOURCE)): (kind, path)
             for pattern, kind in KINDS.items() for path in sorted(SOURCE.glob(pattern))}
    for name in names:
        if not any(name in path for path in paths):
            parser.error(f'no test file has "{name}" in its path')
    files = [file for path, file in paths.items()
             if not names or any(name in path for name in names)]
    # The servers' user must be able to reach what is made here.
    os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="omnihist.") as directory:
        os.chmod(directory, 0o755)
        return 0 if summarize(run_all(files, Path(directory))) else 1


if __name__ == "__main__":
    sys.exit(main())
