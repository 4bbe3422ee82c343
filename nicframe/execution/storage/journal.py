"""The journal: a file to which evaluations are appended as they finish.

`Checkpoint` writes it. On resuming, `Checkpoint` and `Optimizer` replay the records into the run,
so that no point is evaluated twice.
"""

from __future__ import annotations

import json
import os
import struct
import time
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nicframe.core.arrays import Array
from nicframe.engine.run import Run
from nicframe.evaluation.evaluations import Evaluations
from nicframe.execution.batch import Batch
from nicframe.execution.storage.saving import unwritable
from nicframe.execution.storage.snapshot import FORMAT, check_format

EARLIER = "evaluations.bin"
"""The file that collects the records of journals too old to be needed for resuming."""

_MAGIC = b"nicframe journal"
_HEADER = struct.Struct("<16sI")  # the magic, the format
_FRAME = struct.Struct("<QI")  # the length of a record, its CRC-32
_SECONDS_BETWEEN_SYNCS = 1.0


class Record(NamedTuple):
    """Evaluations at some `positions` of the batch that began after `first` evaluations."""

    first: int
    positions: Sequence[int]
    x: Array
    evaluations: Evaluations


def _packed(record: Record) -> bytes:
    """A record as bytes, after its length and checksum.

    First come int64 counts: `first`, rows, blocks, each block's width (-1 if absent), and the
    positions. Then come the blocks as float64, and any errors as JSON.
    """
    evaluations, rows = record.evaluations, len(record.positions)
    failed = None if evaluations.failed is None else evaluations.failed[:, None]
    blocks = [record.x, evaluations.values, evaluations.gradient, failed, *evaluations.constraints]
    widths = [-1 if block is None else block.shape[1] for block in blocks]
    counts = (record.first, rows, len(blocks), *widths, *record.positions)
    numbers = [b.astype("<f8", copy=False).tobytes() for b in blocks if b is not None]
    errors = json.dumps(evaluations.errors).encode() if evaluations.errors else b""
    body = b"".join([struct.pack(f"<{len(counts)}q", *counts), *numbers, errors])
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def _unpacked(body: bytes) -> Record:
    first, rows, count = struct.unpack_from("<3q", body)
    counts = struct.unpack_from(f"<{count + rows}q", body, 24)
    start, blocks = 8 * (3 + count + rows), []
    for width in counts[:count]:
        size = rows * max(width, 0)
        block = np.frombuffer(body, "<f8", size, start).astype(float).reshape(rows, max(width, 0))
        blocks.append(block)
        start += 8 * size
    x, values, gradient, failed, *constraints = blocks
    evaluations = Evaluations(
        values,
        constraints,
        gradient if counts[2] >= 0 else None,
        failed[:, 0] > 0 if counts[3] >= 0 else None,
        errors=json.loads(body[start:]) if body[start:] else None,
    )
    return Record(first, counts[count:], x, evaluations)


def _bodies(data: bytes, path: Path) -> Iterator[tuple[bytes, int]]:
    """Yield each record's bytes and end offset, stopping at the first incomplete or corrupt one."""
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        return
    check_format(_HEADER.unpack_from(data)[1], path)
    end = _HEADER.size
    while end + _FRAME.size <= len(data):
        length, checksum = _FRAME.unpack_from(data, end)
        body = data[end + _FRAME.size : end + _FRAME.size + length]
        if not body or len(body) < length or zlib.crc32(body) != checksum:
            return
        end += _FRAME.size + length
        yield body, end


def read_journal(path: Path) -> tuple[list[Record], int]:
    """The intact records, and the number of bytes that they take up."""
    bodies = list(_bodies(path.read_bytes(), path))
    return [_unpacked(body) for body, _ in bodies], bodies[-1][1] if bodies else 0


class Journal:
    """The writer. It does not buffer, so a kill loses nothing, and it syncs once a second."""

    def __init__(self, path: Path, good_length: int = 0) -> None:
        self.path, self.length = path, good_length
        self._synced = time.monotonic()
        try:
            self._file = path.open("ab", buffering=0)
            self._file.truncate(good_length)
        except OSError as fault:
            raise unwritable(path, fault) from fault

    def append(self, record: Record) -> None:
        self._write(_packed(record))

    def extend(self, journal: Path) -> None:
        """Append another journal's intact records and sync, so that its file can be deleted."""
        data, self._synced = journal.read_bytes(), -_SECONDS_BETWEEN_SYNCS
        if bodies := list(_bodies(data, journal)):
            self._write(data[_HEADER.size : bodies[-1][1]])

    def _write(self, data: bytes) -> None:
        data = data if self.length else _HEADER.pack(_MAGIC, FORMAT) + data
        try:
            written = self._file.write(data)
            while written < len(data):
                written += self._file.write(data[written:])
            self.length += written
            if (now := time.monotonic()) > self._synced + _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = now
        except OSError as fault:
            raise unwritable(self.path, fault) from fault

    def close(self) -> None:
        self._file.close()


class Replay:
    """Answers a resumed run's requests from records, for as long as it asks for the same points."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.records = deque(records)

    def recall(self, batch: Batch, run: Run) -> None:
        records = self.records
        while records and batch.missing:
            record = records[0]
            if record.first != batch.first or not _fits(record, batch):
                self._absorb(batch, run)
                return
            batch.add(record.positions, records.popleft().evaluations)

    def _absorb(self, batch: Batch, run: Run) -> None:
        """Count the remaining records in a run that has diverged, as under another NumPy."""
        while self.records:
            record = self.records.popleft()
            run.absorb(record.x.astype(batch.x.dtype), record.evaluations)
        batch.first = run.recorder.nfev


def _fits(record: Record, batch: Batch) -> bool:
    positions = list(record.positions)
    return (
        max(positions) < len(batch.x)
        and len(positions) <= batch.missing
        and np.array_equal(batch.x[positions], record.x)
    )
