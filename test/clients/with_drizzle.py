"""Drizzle, which with_drizzle.js drives."""

from harness import Client, Passage, in_another_language


def create(database: str, passages: list[Passage]) -> Client:
    return in_another_language("with_drizzle.js", database, passages, {
        "plain": "", "threshold": "'above'", "columns": "year", "or": "topic", "overlap": "tags"})
