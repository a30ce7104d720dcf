"""Receives the server stream of Read."""

from __future__ import annotations

import contextlib
import functools
import io
from collections.abc import Iterator
from typing import Any

import grpc
import pyarrow as pa

from ._chunks import ByteQueue, chunk_payload
from ._errors import Error, Warning, issue_warnings
from ._failures import Effect, to_error
from ._progress import Progress, reporting
from .v1 import ferry_pb2 as pb

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"

_KEPT_BYTES = 16 << 20


@functools.cache
def _keep_freed_memory() -> None:
    """Frees one large block that was never touched. Only once, since a second would have to be cleared.

    glibc then keeps up to twice that much free memory (mallopt(3), M_MMAP_THRESHOLD). Otherwise it hands
    each message's pages back to the kernel, and faulting them in again is a third of a read's work here.
    """
    bytes(_KEPT_BYTES)


class _ChunkFile(io.RawIOBase):
    """The chunks of a call as a file. It gives its last bytes only once the call has ended well."""

    def __init__(self, call: Any, address: str) -> None:
        self._call = call
        self._address = address
        self._bytes = ByteQueue()
        self._tail = b""
        self._failure: BaseException | None = None
        self.end: pb.ReadEnd | None = None
        self.warnings: list[Warning] = []

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        if self._failure:
            raise self._failure
        try:
            while self._bytes.size < size and self.end is None:
                self._receive()
            data = self._bytes.take(min(size, self._bytes.size))
            # Arrow reads nothing after its end marker, so this is the last chance to fail.
            self._tail = (self._tail + data[-8:])[-8:]
            while self._tail == _END_OF_STREAM and self._bytes.size == 0 and self.end is None:
                self._receive()
        except BaseException as failure:
            self._call.cancel()
            self._failure = failure
            raise
        return data

    def close(self) -> None:
        self._call.cancel()
        super().close()

    def _receive(self) -> None:
        message = self._next()
        if message is None:
            cause = "The read ended without its closing message, so rows may be missing."
            raise Error("INCOMPLETE_STREAM", cause, retryable=True)
        if (payload := chunk_payload(message)) is not None:
            self._bytes.add(payload)
            return
        response = pb.ReadResponse.FromString(message)
        self._bytes.add(memoryview(response.chunk))
        if response.HasField("end"):
            if self._next() is not None:
                raise Error("PROTOCOL_ERROR", "The sidecar sent more after its closing message.")
            self.end = response.end
            self.warnings = issue_warnings(response.end.warnings, may_raise=True)

    def _next(self) -> bytes | None:
        try:
            return next(self._call, None)
        except grpc.RpcError as failure:
            raise to_error(failure, self._address, Effect.NONE) from None


@contextlib.contextmanager
def _arrow_errors() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, OSError) as failure:
        raise Error("INVALID_ARROW", f"The sidecar sent Arrow that cannot be read: {failure}") from None


class BatchReader(pa.ipc.RecordBatchStreamReader):
    """A pyarrow RecordBatchReader over a running read. Closing or dropping it cancels the call.

    It ends normally only if the read was complete, and raises sqlferry.Error otherwise.
    """

    def __init__(self, call: Any, address: str) -> None:
        _keep_freed_memory()
        self._file = _ChunkFile(call, address)
        try:
            with _arrow_errors():
                super().__init__(self._file)
        except BaseException:
            self._file.close()
            raise

    @property
    def rows(self) -> int | None:
        """The rows that the sidecar sent. None until the end has been reached."""
        return None if self._file.end is None else self._file.end.rows

    @property
    def warnings(self) -> list[Warning]:
        """Empty until the end has been reached."""
        return self._file.warnings

    def read_next_batch(self) -> pa.RecordBatch:
        with _arrow_errors():
            return super().read_next_batch()

    def close(self) -> None:
        self._file.close()


def read_table(reader: BatchReader, progress: Progress) -> pa.Table:
    batches, rows = [], 0
    with reader, reporting(progress, None) as report:
        for batch in reader:
            batches.append(batch)
            rows += batch.num_rows
            report(rows)
    if rows != reader.rows:
        raise Error("ROW_COUNT_MISMATCH", f"The sidecar counted {reader.rows} rows, but {rows} arrived.")
    return pa.Table.from_batches(batches, reader.schema)
