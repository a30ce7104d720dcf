import threading

import pyarrow as pa
import pytest
from scripted_server import fail, ipc_bytes

import sqlferry
from sqlferry.v1 import ferry_pb2 as pb

TABLE = pa.table({"id": [1, 2, 3, 4], "bytes": [b"", None, b"x" * 300, b"\xff\xff\xff\xff\0\0\0\0"]})
STREAM = ipc_bytes(TABLE, 2)
END = pb.ReadResponse(end=pb.ReadEnd(rows=4))


def chunks(data, size=1 << 20):
    return [pb.ReadResponse(chunk=data[start : start + size]) for start in range(0, len(data), size)]


def replay(server, messages, then=lambda context: None):
    def read(request, context):
        yield from messages
        then(context)

    server.script["Read"] = read


@pytest.mark.parametrize("size", [1, 3, 127, 128, 129, 1 << 20])
def test_reads_a_stream_cut_anywhere(db, server, size):
    replay(server, [pb.ReadResponse(chunk=b""), *chunks(STREAM, size), END])
    assert db.read("t").equals(TABLE)


def test_a_reader_is_a_pyarrow_reader_that_knows_its_end(db, server):
    warning = pb.Warning(code="PRECISION_LOST", message="cut")
    replay(server, [*chunks(STREAM), pb.ReadResponse(end=pb.ReadEnd(rows=4, warnings=[warning]))])
    reader = db.read_batches("t")
    assert isinstance(reader, pa.RecordBatchReader)
    assert (reader.schema, reader.rows) == (TABLE.schema, None)
    with pytest.warns(sqlferry.Warning, match="PRECISION_LOST") as issued:
        assert [batch.num_rows for batch in reader] == [2, 2]
    assert issued[0].filename == __file__
    assert (reader.rows, reader.warnings[0].code) == (4, "PRECISION_LOST")


WAYS = {
    "read": lambda db: db.read("t"),
    "iterate": lambda db: list(db.read_batches("t")),
    "read_all": lambda db: db.read_batches("t").read_all(),
    "read_pandas": lambda db: db.read_batches("t").read_pandas(),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("length", [0, 20, len(STREAM) - 30, len(STREAM) - 8, len(STREAM)])
def test_no_way_of_reading_hides_a_bad_end(db, server, way, length):
    replay(server, chunks(STREAM[:length], 5))
    with pytest.raises(sqlferry.Error, match="INCOMPLETE_STREAM"):
        WAYS[way](db)
    replay(server, chunks(STREAM[:length]), lambda context: fail(context, reason="CONNECTION_LOST"))
    with pytest.raises(sqlferry.Error, match="CONNECTION_LOST"):
        WAYS[way](db)


def test_a_consumer_of_the_c_stream_sees_the_failure(db, server):
    replay(server, chunks(STREAM))
    with pytest.raises(OSError, match="INCOMPLETE_STREAM"):
        pa.RecordBatchReader.from_stream(db.read_batches("t")).read_all()


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([*chunks(STREAM), pb.ReadResponse(end=pb.ReadEnd(rows=5))], "ROW_COUNT_MISMATCH"),
        ([*chunks(STREAM[:-30]), END], "INVALID_ARROW"),
        ([*chunks(b"not Arrow at all"), END], "INVALID_ARROW"),
        ([*chunks(STREAM), END, END], "PROTOCOL_ERROR"),
    ],
)
def test_refuses_a_read_that_contradicts_itself(db, server, messages, reason):
    replay(server, messages)
    with pytest.raises(sqlferry.Error, match=reason):
        db.read("t")


def test_closing_or_dropping_a_reader_cancels_the_call(db, server):
    def read(request, context):
        # Before the first yield: gRPC drops a generator whose call is cancelled there.
        over = threading.Event()
        context.add_callback(over.set)
        context.add_callback(lambda: server.ended.put("cancelled"))
        yield from chunks(STREAM[:-8])
        over.wait()

    server.script["Read"] = read
    with db.read_batches("t", timeout=600) as reader:
        assert reader.read_next_batch().num_rows == 2
    assert server.ended.get(timeout=30) == "cancelled"
    db.read_batches("t", timeout=600).read_next_batch()
    assert server.ended.get(timeout=30) == "cancelled"
