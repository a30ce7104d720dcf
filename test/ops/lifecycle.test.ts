import { once } from "node:events";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { failure } from "../harness/database.js";
import { numbered } from "../harness/frames.js";
import { scratchFolder } from "./certificates.js";
import { eventually, heldWrite, sqlferry, useSidecars } from "./sidecars.js";
import { healthStub, reflectionStub } from "./stubs.js";

const { db, start } = await useSidecars();
const folder = scratchFolder();
const COLUMNS = "id int, label nvarchar(20)";

describe("a running sidecar", async () => {
  const sidecar = await start(["--sandbox"], { SQLFERRY_MAX_WRITE: "3", SQLFERRY_TOKEN: "a client's" });

  it("offers its sandbox as a named connection, and reports each transfer once", async () => {
    const through = sidecar.connect({}, "");
    await through.write(numbered(0, 250), "sales", { connection: "sandbox", writeId: "monday" });
    await through.read({ connection: "sandbox", dbtable: "sales" });
    await failure(through.read({ connection: "sandbox", dbtable: "missing" }));
    const common = {
      connection: "sandbox",
      server: "127.0.0.1",
      ms: expect.any(Number),
      peer: expect.any(String),
    };
    await eventually(() =>
      expect(sidecar.records().filter(({ call }) => call)).toMatchObject([
        {
          ...common,
          level: "info",
          msg: "finished",
          call: "Write",
          table: "sales",
          writeId: "monday",
          rows: 250,
        },
        { ...common, level: "info", msg: "finished", call: "Read", table: "sales", rows: 250 },
        {
          ...common,
          level: "warn",
          msg: "failed",
          call: "Read",
          table: "missing",
          reason: "TABLE_NOT_FOUND",
        },
      ]),
    );
    expect(await sidecar.metric('rows_total{method="Write"}')).toBe(250);
    expect(await sidecar.metric('arrow_bytes_total{method="Read"}')).toBeGreaterThan(2000);
    expect(await sidecar.metric('calls_total{method="Read",reason="TABLE_NOT_FOUND"}')).toBe(1);
    expect(await sidecar.metric('call_duration_seconds_count{method="Read"}')).toBe(2);
    expect(await sidecar.metrics()).toMatch(/^process_resident_memory_bytes \d+$/m);
  });

  it("logs the name of a table that is read, but no T-SQL in its place", async () => {
    const through = sidecar.connect({}, "");
    const from = sidecar.records().length;
    for (const dbtable of ["[no such]]table]", "sales a JOIN sales b ON b.id = 4711", "(SELECT 4711 AS id)t"])
      await through.read({ connection: "sandbox", dbtable }).catch(() => {});
    const tables = () =>
      sidecar
        .records()
        .slice(from)
        .map(({ table }) => table);
    await eventually(() => expect(tables()).toEqual(["[no such]]table]", undefined, undefined]));
  });

  it("warns of a misspelt variable, and not of a client's", () => {
    expect(sidecar.records().filter(({ variable }) => variable)).toMatchObject([
      { variable: "SQLFERRY_MAX_WRITE", nearest: "SQLFERRY_MAX_WRITES" },
    ]);
  });

  it("answers over HTTP", async () => {
    const answers = await Promise.all(["/healthz", "/readyz?verbose", "/metrics", "/other"].map(sidecar.get));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 404]);
  });

  it("describes its service by reflection", async () => {
    const call = reflectionStub(sidecar.address).ServerReflectionInfo();
    call.write({ listServices: "" });
    call.end({ fileContainingSymbol: "sqlferry.v1.FerryService" });
    const [list, file] = await call.toArray();
    expect(list.listServicesResponse.service).toContainEqual({ name: "sqlferry.v1.FerryService" });
    expect(Buffer.concat(file.fileDescriptorResponse.fileDescriptorProto).toString()).toContain(
      "WritePartition",
    );
  });

  it("keeps a second one from starting on its ports", async () => {
    const [grpc, http] = await Promise.all([
      sqlferry(["serve", "--threads", "1", "--listen", sidecar.address]),
      sqlferry([
        "serve",
        "--threads",
        "1",
        "--listen",
        "127.0.0.1:0",
        "--http-listen",
        sidecar.listening.httpAddress,
      ]),
    ]);
    expect(grpc).toEqual({ code: 1, output: expect.stringContaining(`Cannot listen on ${sidecar.address}`) });
    expect(http).toEqual({ code: 1, output: expect.stringContaining("Cannot listen for HTTP") });
  });
});

describe("SIGTERM", () => {
  const writing = (sidecar) =>
    eventually(async () =>
      expect(await sidecar.metric('limit_used{limit="maxBatchMemoryMb"}')).toBeGreaterThan(0),
    );

  it("turns health to NOT_SERVING, refuses new calls, lets a write finish and exits 0", async () => {
    const sidecar = await start(["--shutdown-seconds", "100"]);
    const through = sidecar.connect();
    const health = healthStub(sidecar.address);
    const watch = health.Watch({ service: "sqlferry.v1.FerryService" }).on("error", () => {});
    expect(await once(watch, "data")).toEqual([{ status: "SERVING" }]);
    const table = await db.table(COLUMNS);
    const held = heldWrite(through, table);
    await writing(sidecar);

    const exit = sidecar.stop();
    expect(await once(watch, "data")).toEqual([{ status: "NOT_SERVING" }]);
    expect([(await sidecar.get("/readyz")).status, (await sidecar.get("/healthz")).status]).toEqual([
      503, 200,
    ]);
    expect(await sqlferry(["health"], { SQLFERRY_LISTEN: sidecar.address })).toEqual({
      code: 1,
      output: expect.stringContaining("NOT_SERVING"),
    });
    expect(await failure(through.write(numbered(0, 1), table))).toMatchObject({
      reason: "SHUTTING_DOWN",
      retryable: true,
    });

    await held.finish();
    expect(await exit).toBe(0);
    expect(await db.count(table)).toBe(10);
  });

  it("rolls back what is unfinished at the deadline, tells its callers, and exits 0", async () => {
    const sidecar = await start(["--shutdown-seconds", "0.3"]);
    const table = await db.table(COLUMNS);
    await db.write(numbered(100, 103), table, { mode: "append" });
    const held = heldWrite(sidecar.connect(), table, { mode: "overwrite", truncate: true });
    await writing(sidecar);
    expect(await sidecar.stop()).toBe(0);
    expect(await failure(held.finish())).toMatchObject({ reason: "SHUTTING_DOWN", retryable: true });
    expect(await db.rows(`SELECT id FROM ${table} ORDER BY id`)).toEqual([[100], [101], [102]]);
  });
});

it("takes over the Unix socket of a killed sidecar, but not of a live one", async () => {
  const listen = `unix:${join(folder, "ferry.sock")}`;
  await (await start(["--listen", listen])).stop("SIGKILL");
  expect(await sqlferry(["health", "--address", listen])).toEqual({
    code: 1,
    output: expect.stringContaining("No health answer"),
  });
  const successor = await start(["--listen", listen]);
  expect((await sqlferry(["serve", "--threads", "1", "--listen", listen])).code).toBe(1);
  expect(await successor.connect().rows("SELECT 7")).toEqual([[7]]);
});
