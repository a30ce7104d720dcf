import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { type ClientHttp2Session, connect, createServer, type ServerHttp2Stream } from "node:http2";
import { type AddressInfo, connect as dial } from "node:net";
import { Duplex, PassThrough, Transform } from "node:stream";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { FerryService } from "./contract.js";
import { NEAR_WINDOW_BYTES, RESTING_WINDOW_BYTES, SHARED_BYTES, UploadWindows } from "./windows.js";

const { Write, WritePartition, Read } = FerryService.service;
const PATIENCE = { timeout: 60_000 };

async function serve({ onStream = (_: ServerHttp2Stream) => {}, isNear = true } = {}) {
  const windows = new UploadWindows();
  const server = createServer({ settings: { initialWindowSize: RESTING_WINDOW_BYTES } })
    .on("session", (session) => {
      // On a busy machine, even a caller on loopback can answer every ping late.
      if (isNear) session.ping = () => true;
      windows.add(session);
    })
    .on("stream", (stream) => onStream(stream.on("error", () => {})))
    .listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

function open(port: number, link?: Duplex): ClientHttp2Session {
  const options = link && { createConnection: () => link };
  const session = connect(`http://127.0.0.1:${port}`, options).on("error", () => {});
  onTestFinished(() => session.destroy());
  return session;
}

const start = (session: ClientHttp2Session, { path } = Write as { path: string }) =>
  session.request({ ":method": "POST", ":path": path }).on("error", () => {});
const windowOf = (session: ClientHttp2Session) =>
  expect.poll(() => session.remoteSettings?.initialWindowSize, PATIENCE);

test.each([Write, WritePartition])("$path has a wide window only while it lasts", async (method) => {
  const session = open(await serve());
  await windowOf(session).toBe(RESTING_WINDOW_BYTES);
  const upload = start(session, method);
  await windowOf(session).toBe(NEAR_WINDOW_BYTES);
  upload.destroy();
  await windowOf(session).toBe(RESTING_WINDOW_BYTES);
});

test("uploads share a budget, which reads do not count against, and a lost connection gives its part back", async () => {
  const port = await serve();
  const [first, crowd, reader] = [open(port), open(port), open(port)];
  start(first);
  for (let count = 0; count < 40; count++) start(reader, Read);
  for (let count = 0; count < 15; count++) start(crowd);
  await windowOf(first).toBe(SHARED_BYTES / 16);
  await windowOf(crowd).toBe(SHARED_BYTES / 16);
  await windowOf(reader).toBe(RESTING_WINDOW_BYTES);
  crowd.destroy();
  await windowOf(first).toBe(NEAR_WINDOW_BYTES);
});

test("however many uploads there are, each keeps the resting window", async () => {
  const port = await serve();
  const [first, crowd] = [open(port), open(port)];
  start(first);
  await windowOf(first).toBe(NEAR_WINDOW_BYTES);
  for (let count = 0; count < 600; count++) start(crowd);
  await windowOf(first).toBe(RESTING_WINDOW_BYTES);
  await promisify(crowd.ping.bind(crowd))();
  await promisify(first.ping.bind(first))();
  await windowOf(first).toBe(RESTING_WINDOW_BYTES);
});

test("an upload arrives whole while its window shrinks and grows under it", async () => {
  const hash = createHash("sha256");
  const taken: ServerHttp2Stream[] = [];
  const port = await serve({ onStream: (stream) => taken.push(stream) });
  const session = open(port);
  const upload = start(session);
  await windowOf(session).toBe(NEAR_WINDOW_BYTES);
  const [stream] = taken;
  stream.on("data", (bytes) => hash.update(bytes)).on("end", () => stream.end(hash.digest("hex")));
  stream.respond();

  const sent = createHash("sha256");
  for (let round = 0; round < 6; round++) {
    const bytes = randomBytes(NEAR_WINDOW_BYTES + round * 300_001);
    sent.update(bytes);
    // Every second round, the window shrinks below what is waiting in it.
    if (round % 2) stream.pause();
    const written = new Promise((resolve) => upload.write(bytes, resolve));
    const crowd = open(port);
    for (let count = 0; count < 100; count++) start(crowd);
    await windowOf(session).toBe(RESTING_WINDOW_BYTES);
    stream.resume();
    await written;
    crowd.destroy();
    await windowOf(session).toBe(NEAR_WINDOW_BYTES);
  }
  expect(await text(upload.end())).toBe(sent.digest("hex"));
});

test("a caller that is far away gets a wider window, and many quick calls do not end its session", async () => {
  const port = await serve({ isNear: false });
  const socket = dial(port, "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  const late = new Transform({ transform: (bytes, _, done) => setTimeout(done, 10, null, bytes) });
  late.pipe(socket);
  const session = open(port, Duplex.from({ writable: late, readable: socket.pipe(new PassThrough()) }));
  for (let count = 0; count < 30; count++) {
    const upload = start(session);
    await new Promise(setImmediate);
    upload.destroy();
  }
  start(session);
  await windowOf(session).toBe(SHARED_BYTES);
});
