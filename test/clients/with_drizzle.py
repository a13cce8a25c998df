"""Drizzle, which with_drizzle.js drives: a line of JSON goes each way for every request."""

import json
import os
import subprocess
from dataclasses import asdict
from pathlib import Path
from typing import Any

from harness import DIMENSIONS, K, THRESHOLD, Client, Passage, Search


def create(database: str, passages: list[Passage]) -> Client:
    node = subprocess.Popen(
        ["node", str(Path(__file__).with_suffix(".js")), str(DIMENSIONS), str(K), str(THRESHOLD)],
        env={**os.environ, "PGDATABASE": database}, text=True, stdin=subprocess.PIPE,
        stdout=subprocess.PIPE)

    def request(*words: Any) -> Any:
        assert node.stdin and node.stdout
        print(json.dumps(words), file=node.stdin, flush=True)
        return json.loads(node.stdout.readline())

    def search(name: str, inside: str) -> Search:
        return Search(lambda query: request("search", name, query), inside)

    request("create", [asdict(each) for each in passages])
    return Client(lambda: request("addIndex"), {name: search(name, inside) for name, inside in (
        ("plain", ""), ("threshold", "'above'"), ("columns", "year"), ("or", "topic"),
        ("overlap", "tags"))})
