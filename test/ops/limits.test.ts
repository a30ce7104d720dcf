import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect, createServer } from "node:net";
import { getPriority } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { tableFromArrays } from "apache-arrow";
import { describe, expect, it, onTestFinished } from "vitest";
import { FerryClient } from "../../server/src/grpc/client.js";
import { Database, failure, ipc } from "../harness/database.js";
import { numbered } from "../harness/frames.js";
import { eventually, heldWrite, locked, useSidecars } from "./sidecars.js";

const { db, start } = await useSidecars();
const one = ["--max-writes", "1", "--max-reads", "1", "--max-other-calls", "1"];
const [patient, hasty, watchful] = await Promise.all([
  start([...one, "--queue-seconds", "60", "--max-queued-calls", "1"]),
  start(["--max-writes", "2", "--max-batch-memory-mb", "4", "--queue-seconds", "0.2"]),
  start(["--stream-idle-seconds", "1"]),
]);
const COLUMNS = "id int, label nvarchar(20)";
const used = (sidecar: typeof patient, limit: string, count: number) =>
  eventually(async () => expect(await sidecar.metric(`limit_used{limit="${limit}"}`)).toBe(count));
/** One batch whose body has this many MiB. */
const batchOf = (mib: number) => tableFromArrays({ id: new Int32Array(mib * 2 ** 18) });

/** Far more than the windows and buffers between the database and a caller hold. */
async function largeQuery() {
  const table = await db.table(COLUMNS);
  await db.write(numbered(0, 80), table, { mode: "append" });
  return `SELECT REPLICATE('x', 8000) AS text FROM ${table} a CROSS JOIN ${table} b`;
}

describe("at a limit", () => {
  it("a call waits its turn, and one beyond the queue is refused at once", async () => {
    const through = patient.connect();
    const table = await db.table(COLUMNS);
    const first = heldWrite(through, table);
    await used(patient, "maxWrites", 1);
    const second = through.write(numbered(10, 20), table, { mode: "append" });
    await eventually(async () => expect(await patient.metric('limit_queued{limit="maxWrites"}')).toBe(1));
    expect(await failure(through.write(numbered(20, 30), table, { mode: "append" }))).toMatchObject({
      reason: "OVERLOADED",
      retryable: true,
      message: expect.stringContaining("maxWrites=1, and its queue is full"),
    });
    await through.exec("SELECT 1");
    await Promise.all([first.finish(), second]);
    expect(await db.count(table)).toBe(20);
  });

  it("a call that has waited too long gets RESOURCE_EXHAUSTED, and partitions count", async () => {
    const through = hasty.connect();
    const table = await db.table(COLUMNS);
    const held = heldWrite(through, table, { numPartitions: 2 });
    await used(hasty, "maxWrites", 2);
    const [{ code, details }] = await new Promise<unknown[]>((resolve) =>
      through.client.stub
        .Write((...answer) => resolve(answer))
        .write({ header: { options: db.options({ dbtable: table }) } }),
    );
    expect({ code, details }).toEqual({ code: 8, details: expect.stringContaining("waited 0.2 s") });
    await held.finish();
    await used(hasty, "maxWrites", 0);
  });

  it("a read still feeds a write that has more partitions than the limit", async () => {
    const through = patient.connect();
    const [source, dbtable] = [db.name(), db.name()];
    await db.write(numbered(0, 900), source);
    const rows = through.client.read({
      options: db.options({ dbtable: source, partitionColumn: "id", numPartitions: 3 }),
    });
    await through.client.write({ options: db.options({ dbtable, numPartitions: 3 }) }, rows);
    expect(await db.count(dbtable)).toBe(900);
  });

  it("a write whose batches do not fit beside another's is refused, and leaves nothing", async () => {
    const through = hasty.connect();
    const [table, other] = [await db.table("id int"), await db.table("id int")];
    // Half a batch is enough to take the room for all of it.
    const cancel = new AbortController();
    async function* half() {
      yield ipc(batchOf(1)).subarray(0, 1 << 19);
      await once(cancel.signal, "abort");
    }
    const held = failure(
      through.client.write({ options: db.options({ dbtable: other, mode: "append" }) }, half(), {
        signal: cancel.signal,
      }),
    );
    await used(hasty, "maxBatchMemoryMb", 4);
    expect(await failure(through.write(batchOf(1 / 64), table, { mode: "append" }))).toMatchObject({
      reason: "OVERLOADED",
      retryable: true,
      message: expect.stringContaining("maxBatchMemoryMb=4"),
    });
    cancel.abort();
    await held;
    await used(hasty, "maxBatchMemoryMb", 0);
    await through.write(batchOf(1 / 64), table, { mode: "append" });
    expect(await db.count(table)).toBe(4096);
  });

  it("a batch that could never fit is refused for good", async () => {
    expect(await failure(hasty.connect().write(batchOf(3), db.name()))).toMatchObject({
      reason: "LIMIT_EXCEEDED",
      retryable: false,
      message: expect.stringContaining("Send smaller batches"),
    });
  });

  it("a message of more than 64 MiB is refused", async () => {
    const refusal = await failure(
      hasty.connect().client.call("BeginWrite", { arrowSchema: Buffer.alloc(64 << 20) }),
    );
    expect(refusal).toMatchObject({ reason: "LIMIT_EXCEEDED", message: expect.stringContaining("67108864") });
  });
});

describe("an idle stream", () => {
  const timedOut = (call: string) =>
    eventually(() =>
      expect(watchful.records()).toContainEqual(expect.objectContaining({ call, reason: "TIMEOUT" })),
    );

  it("is rolled back if its writer falls silent", async () => {
    const table = await db.table(COLUMNS);
    const held = heldWrite(watchful.connect(), table);
    await timedOut("Write");
    expect(await failure(held.finish())).toMatchObject({
      reason: "TIMEOUT",
      message: expect.stringContaining("streamIdleSeconds"),
    });
    expect(await db.count(table)).toBe(0);
  });

  it("ends if it never sends its header", async () => {
    const error = await new Promise((resolve) => watchful.connect().client.stub.WritePartition(resolve));
    expect(error.details).toContain("sent nothing for 1 s");
  });

  it("gives up its connection if its reader stops reading", async () => {
    const rows = watchful.connect().client.read({ options: db.options({ query: await largeQuery() }) });
    await rows.next();
    await timedOut("Read");
    await used(watchful, "maxReads", 0);
    const rest = async () => {
      for await (const _ of rows);
    };
    expect(await failure(rest())).toMatchObject({
      reason: "TIMEOUT",
      message: expect.stringContaining("took nothing"),
    });
  });

  it("is not one that waits for the database", async () => {
    const table = await db.table(COLUMNS);
    const emptying = { mode: "overwrite", truncate: true, atomicOverwrite: false };
    const blocker = heldWrite(patient.connect(), table, emptying);
    await locked(db, table);
    const through = watchful.connect();
    const waiting = Promise.all([
      through.write(numbered(10, 20), table, { mode: "append" }),
      through.read({ dbtable: table }),
    ]);
    await sleep(2000);
    await blocker.finish();
    await waiting;
    expect(await db.count(table)).toBe(20);
  });
});

it("finds a dead peer by keepalive, and rolls its write back", async () => {
  const sidecar = await start(["--keepalive-seconds", "1"]);
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(Number(sidecar.address.split(":")[1]), "127.0.0.1");
    for (const socket of [near, far]) sockets.push(socket.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const through = new Database(new FerryClient(`127.0.0.1:${relay.address().port}`), db.url);
  onTestFinished(() => {
    through.client.close();
    for (const socket of sockets) socket.destroy();
    relay.close();
  });
  const table = await db.table(COLUMNS);
  heldWrite(through, table);
  await used(sidecar, "maxBatchMemoryMb", 1);
  for (const socket of sockets) socket.unpipe();
  await used(sidecar, "maxWrites", 0);
  expect(await db.count(table)).toBe(0);
});

it.runIf(process.platform === "linux")(
  "a crowded worker, and no other thread, lowers its priority",
  async () => {
    const sidecar = await start([]);
    const through = sidecar.connect();
    const lowered = () =>
      readdirSync(`/proc/${sidecar.child.pid}/task`)
        .map((thread) => getPriority(Number(thread)))
        .filter((nice) => nice !== getPriority());
    for (let call = 0; call < 10; call++) await through.exec("SELECT 1");
    expect(lowered()).toEqual([]);

    const tables = await Promise.all(Array.from({ length: 9 }, () => db.table(COLUMNS)));
    const writes = tables.map((table) => heldWrite(through, table));
    await eventually(() => expect(lowered()).toEqual([Math.min(getPriority() + 10, 19)]));
    expect(getPriority(sidecar.child.pid)).toBe(getPriority());
    await Promise.all(writes.map((write) => write.finish()));
  },
);
