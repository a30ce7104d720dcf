// Each test shows, from outside, an effect that is lost if grpc-js moves what internals.ts uses.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type ClientHttp2Session, connect, constants } from "node:http2";
import type { Readable } from "node:stream";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { Server, ServerCredentials, type ServerWritableStream, status } from "@grpc/grpc-js";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { FerryService } from "./contract.js";
import { chunkPrefix } from "./frames.js";
import { capRequests, holdOneMessage, uncopiedChunks, widenHttp2 } from "./internals.js";
import { RESTING_WINDOW_BYTES } from "./windows.js";

const { Write, Read, Execute } = FerryService.service;
const MOST_BYTES = 1 << 20;
const handlers = { Write: vi.fn(), Read: vi.fn(), Execute: vi.fn() };
const serializeRead = vi.fn(Read.responseSerialize);
const server = new Server({ interceptors: [uncopiedChunks], "grpc.max_receive_message_length": MOST_BYTES });
let port: number;
let session: ClientHttp2Session;

beforeAll(async () => {
  widenHttp2(server);
  capRequests(server, Execute.path, 100);
  server.addService({ Write, Execute, Read: { ...Read, responseSerialize: serializeRead } }, handlers);
  port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", ServerCredentials.createInsecure());
});
afterEach(() => {
  session.destroy();
  vi.clearAllMocks();
});
afterAll(() => server.forceShutdown());

function framed(body: Uint8Array, compressed = 0): Buffer {
  const header = Buffer.of(compressed, 0, 0, 0, 0);
  header.writeUInt32BE(body.length, 1);
  return Buffer.concat([header, body]);
}

function start(path: string, headers = {}) {
  session = connect(`http://127.0.0.1:${port}`);
  const request = { ":method": "POST", ":path": path, "content-type": "application/grpc", te: "trailers" };
  return session.request({ ...request, ...headers }).on("error", () => {});
}

function called<Call>(handler: typeof handlers.Write): Promise<Call> {
  return new Promise((resolve) => handler.mockImplementationOnce(resolve));
}

test("callers are offered wide windows and large frames", async () => {
  session = connect(`http://127.0.0.1:${port}`);
  const [settings] = await once(session, "remoteSettings");
  expect(settings).toMatchObject({ initialWindowSize: RESTING_WINDOW_BYTES, maxFrameSize: 1 << 20 });
  await expect.poll(() => session.state.remoteWindowSize, { timeout: 60_000 }).toBe(1 << 30);
});

test("plain chunks arrive in pieces, in order with the messages that protobuf reads", async () => {
  const [large, zipped, small] = [randomBytes(300_000), randomBytes(1000), randomBytes(3)];
  const body = (chunk: Buffer) => Write.requestSerialize({ chunk });
  start(Write.path, { "grpc-encoding": "gzip" }).end(
    Buffer.concat([
      framed(body(large)),
      framed(gzipSync(body(zipped)), 1),
      framed(body(small)),
      framed(Write.requestSerialize({ end: { rows: 5 } })),
    ]),
  );
  const [first, second, third, ...rest] = await (await called<Readable>(handlers.Write)).toArray();
  expect(first.pieces.length).toBeGreaterThan(1);
  expect(Buffer.concat(first.pieces).equals(large)).toBe(true);
  expect(second.chunk).toEqual(zipped);
  expect(Buffer.concat(third.pieces)).toEqual(small);
  expect(rest).toMatchObject([{ end: { rows: "5" } }]);
});

test("the limit on a message still holds", async () => {
  const call = start(Write.path);
  call.write(chunkPrefix(MOST_BYTES));
  (await called<Readable>(handlers.Write)).resume();
  const [headers] = await once(call, "response");
  expect(Number(headers["grpc-status"])).toBe(status.RESOURCE_EXHAUSTED);
});

test("chunks leave without passing through protobuf", async () => {
  const messages = [{ chunk: randomBytes(300_000) }, { chunk: randomBytes(1) }, { end: { rows: 5 } }];
  const answer = start(Read.path).end(framed(Read.requestSerialize({})));
  const call = await called<ServerWritableStream<unknown, unknown>>(handlers.Read);
  for (const message of messages) call.write(message);
  call.end();
  const expected = Buffer.concat(messages.map((message) => framed(Read.responseSerialize(message))));
  expect(Buffer.concat(await answer.toArray()).equals(expected)).toBe(true);
  expect(serializeRead.mock.calls).toEqual([[messages[2]]]);
});

test("a caller that leaves while a chunk is on its way cancels the call", async () => {
  const answer = start(Read.path).end(framed(Read.requestSerialize({})));
  const call = await called<ServerWritableStream<unknown, unknown>>(handlers.Read);
  call.write({ chunk: Buffer.alloc(MOST_BYTES) });
  await once(answer, "response");
  answer.close(constants.NGHTTP2_CANCEL);
  await once(call, "cancelled");
  expect(call.cancelled).toBe(true);
});

test("an upload that is not read holds one message", async () => {
  const chunks = Array.from({ length: 8 }, () => framed(Write.requestSerialize({ chunk: Buffer.of(1) })));
  const upload = start(Write.path);
  const call = await called<Readable>(handlers.Write);
  holdOneMessage(call);
  upload.write(Buffer.concat(chunks));
  await once(call, "readable");
  await promisify(session.ping.bind(session))();
  expect(call.readableLength).toBe(1);
});

test("a capped call that sends too much is reset", async () => {
  const call = start(Execute.path);
  call.write(framed(Buffer.alloc(200)));
  await new Promise((resolve) => call.on("close", resolve).resume());
  expect(call.rstCode).toBe(constants.NGHTTP2_ENHANCE_YOUR_CALM);
});
