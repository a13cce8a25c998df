"""Times engines on a workload's queries, and checks their answers."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable, Optional

import numpy as np

from .common import Failed, Skipped, progress
from .datasets import Dataset
from .engines import Engine, FaissEngine, Method, SqlEngine, omnihist_method, peer_method, prepare
from .oracle import Oracle
from .server import Server
from .workloads import FAISS, Peer, Workload

ROUNDS = 8
FEWEST_BUFFERS_KB = 1024
DEFAULT_BUFFERS_KB = 128 * 1024


@dataclass
class Timing:
    label: str
    mean_ms: float
    p99_ms: float
    queries: int
    recall: float


class Trial:
    """One engine's timings and answers, with an instance of it for each client."""

    def __init__(self, clients: list[Engine], queries: int) -> None:
        self.clients = clients
        self.queries = queries
        self.positions = [queries * number // len(clients) for number in range(len(clients))]
        self.seconds: list[float] = []
        self.answers: set[tuple[int, tuple[int, ...]]] = set()

    def run_client(self, seconds: float, number: int) -> None:
        deadline = time.perf_counter() + seconds
        while True:
            query = self.positions[number] % self.queries
            self.positions[number] += 1
            elapsed, ids = self.clients[number].ask(query)
            self.seconds.append(elapsed)
            self.answers.add((query, ids))
            if time.perf_counter() >= deadline:
                return

    def run(self, seconds: float) -> None:
        """Goes on through the queries from where the last turn ended."""
        with ThreadPoolExecutor(len(self.clients)) as pool:
            list(pool.map(partial(self.run_client, seconds), range(len(self.clients))))

    def timing(self, oracle: Oracle) -> Timing:
        recall = np.mean([oracle.recall(query, ids) for query, ids in self.answers])
        return Timing(self.clients[0].label, 1000 * float(np.mean(self.seconds)),
                      1000 * float(np.percentile(self.seconds, 99)), len(self.seconds),
                      float(recall))

    def check_exact(self, oracle: Oracle) -> None:
        for query, ids in self.answers:
            if not oracle.is_exact(query, ids):
                raise Failed(f"wrong answer to query {query}: rows {ids[:20]}, but the nearest "
                             f"lie at {oracle.nearest[query][:20]}")


def take_turns(trials: list[Trial], seconds: float) -> None:
    """Gives each engine its seconds in short turns, so that a slow spell of the machine falls on
    all alike. The first turn only warms up."""
    for turn in range(ROUNDS + 1):
        for trial in trials:
            trial.run(seconds / ROUNDS)
            if turn == 0:
                trial.seconds.clear()


def available_peers(server: Server, workload: Workload, data: Dataset) -> dict[Peer, Method]:
    methods = {}
    for peer in workload.peers:
        if peer != FAISS:
            method = peer_method(peer, workload, data, server.has_pgvector)
            try:
                prepare(server, workload, data, method)
                methods[peer] = method
            except Skipped as reason:
                progress(f"skipped {method.label}: {reason}")
    return methods


def measure(server: Server, workload: Workload, data: Dataset, seconds: float,
            ours: Optional[Method] = None) -> tuple[list[Timing], float]:
    """Returns the timings, omnihist's first, and the floor in milliseconds: the time of the same
    query over only k rows."""
    if ours is None:
        ours = omnihist_method(workload, data)
        prepare(server, workload, data, ours)
    assert ours.index
    methods = available_peers(server, workload, data)
    oracle = Oracle(data, workload.metric, workload.column, workload.k)
    few_rows = f"(SELECT * FROM {ours.table.name} LIMIT {workload.k}) AS few"
    floor = Method("floor", replace(ours.table, name=few_rows), ours.distance)

    with ExitStack() as stack:
        def trial(make: Callable[[], Engine]) -> Trial:
            return Trial([stack.enter_context(closing(make())) for _ in range(workload.clients)],
                         len(data.queries))

        def warm_engine(method: Method, asked: Workload) -> SqlEngine:
            engine = SqlEngine(server, asked, data, method)
            if method is not floor and not (asked.small_buffers or asked.default_buffers
                                            or asked.cold):
                engine.session.touch(method.table)
            return engine

        def sql_trial(method: Method, asked: Workload = workload) -> Trial:
            with closing(SqlEngine(server, asked, data, method)) as engine:
                engine.check_plans()
            return trial(partial(warm_engine, method, asked))

        if workload.small_buffers or workload.default_buffers:
            kilobytes = (DEFAULT_BUFFERS_KB if workload.default_buffers else
                         max(FEWEST_BUFFERS_KB, server.size(ours.index.name) // 10 // 1024))
            stack.callback(server.start)
            server.start(shared_buffers=f"{kilobytes}kB")
        for table in {method.table for method in (ours, *methods.values())}:
            server.warm(table)
        progress(f"timing {workload.title}")
        own = sql_trial(ours)
        least = sql_trial(floor, replace(workload, column=None, cold=False,
                                         reconnect=workload.reconnect or workload.cold))
        peers = {peer: sql_trial(method) for peer, method in methods.items()}
        if FAISS in workload.peers:
            try:
                peers[FAISS] = trial(partial(FaissEngine, workload, data))
            except Skipped as reason:
                progress(f"skipped: {reason}")
        take_turns([own, least, *peers.values()], seconds)

    own.check_exact(oracle)
    timings = [own.timing(oracle)]
    timings += [peer.timing(oracle) for peer in peers.values()]
    for timing in timings:
        progress(f"    {timing.label:22} mean {timing.mean_ms:8.3f} ms, p99 {timing.p99_ms:8.3f} "
                 f"ms, recall {timing.recall:.3f}, {timing.queries} queries")
    return timings, 1000 * float(np.mean(least.seconds))
