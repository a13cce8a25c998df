"""PostgreSQL's binary formats, made for many rows at a time."""

import struct
from typing import Iterator

import numpy as np

from .datasets import Dataset

FLOAT4_OID = 700
CUBE_IS_POINT = 1 << 31
CHUNK_ROWS = 200


def integer(value: int) -> bytes:
    return struct.pack("!i", value)


def encode(type_name: str, objects: np.ndarray) -> list[bytes]:
    if type_name == "text":
        return [word.encode() for word in objects]
    rows, dimensions = objects.shape
    body: np.ndarray
    if type_name == "real[]":
        header = struct.pack("!5i", 1, 0, FLOAT4_OID, dimensions, 1)
        body = np.empty((rows, dimensions), [("length", ">i4"), ("value", ">f4")])
        body["length"], body["value"] = 4, objects
    elif type_name == "vector":
        header, body = struct.pack("!2h", dimensions, 0), objects.astype(">f4")
    elif type_name == "halfvec":
        header, body = struct.pack("!2h", dimensions, 0), objects.astype(">f2")
    elif type_name == "cube":
        header, body = struct.pack("!I", CUBE_IS_POINT | dimensions), objects.astype(">f8")
    else:
        assert type_name == "point"
        header, body = b"", objects.astype(">f8")
    return [header + row.tobytes() for row in body]


def rows_of(data: Dataset, type_name: str) -> Iterator[tuple[int, bytes, int, int]]:
    """Yields id, encoded object, category and lot."""
    for start in range(0, len(data.objects), CHUNK_ROWS):
        part = slice(start, min(start + CHUNK_ROWS, len(data.objects)))
        yield from zip(range(part.start, part.stop), encode(type_name, data.objects[part]),
                       data.filters["category"][part].tolist(), data.filters["lot"][part].tolist())


def copy_stream(data: Dataset, type_name: str) -> Iterator[bytes]:
    before, after = struct.Struct("!h3i"), struct.Struct("!4i")
    pieces = [b"PGCOPY\n\xff\r\n\0", bytes(8)]
    for number, value, category, lot in rows_of(data, type_name):
        pieces += before.pack(4, 4, number, len(value)), value, after.pack(4, category, 4, lot)
        if number % CHUNK_ROWS == 0:
            yield b"".join(pieces)
            pieces = []
    yield b"".join(pieces) + struct.pack("!h", -1)
