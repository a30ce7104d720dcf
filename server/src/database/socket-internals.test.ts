// Each test shows, from outside, an effect that is lost if Node moves what socket-internals.ts uses.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, connect as dial, type Socket } from "node:net";
import { Duplex, PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, TLSSocket } from "node:tls";
import { describe, expect, onTestFinished, test } from "vitest";
import { makeCertificate } from "../../sandbox/tds/certificate.js";
import { forwardInPlace, free, readInPlace } from "./socket-internals.js";

const { context: secureContext } = await makeCertificate();
const PATIENCE = { timeout: 60_000 };

interface Pair {
  sender: Duplex;
  receiver: Duplex;
}

async function plain(): Promise<{ sender: Socket; receiver: Socket }> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const receiver = dial((server.address() as AddressInfo).port, "127.0.0.1");
  const [[sender]] = await Promise.all([once(server, "connection"), once(receiver, "connect")]);
  server.close();
  onTestFinished(() => {
    for (const socket of [sender, receiver]) socket.destroy();
  });
  return { sender, receiver };
}

async function secured({ sender, receiver }: Pair): Promise<Pair> {
  const pair = {
    sender: new TLSSocket(sender, { isServer: true, secureContext }).on("error", () => {}),
    receiver: connect({ socket: receiver, rejectUnauthorized: false }).on("error", () => {}),
  };
  await Promise.all([once(pair.sender, "secure"), once(pair.receiver, "secureConnect")]);
  return pair;
}

async function tunnelled(): Promise<Pair> {
  const { sender, receiver: socket } = await plain();
  const carrier = new Duplex({ read() {}, write: (bytes, _, done) => socket.write(bytes, done) });
  socket.on("data", (bytes) => carrier.push(bytes));
  const pair = await secured({ sender, receiver: carrier });
  forwardInPlace(socket.removeAllListeners("data"), carrier);
  return pair;
}

function collect(stream: Duplex, onBytes = () => {}) {
  const got = { parts: [] as Buffer[], bytes: 0, memories: new Set<unknown>() };
  readInPlace(stream, (bytes) => {
    got.parts.push(Buffer.from(bytes));
    got.bytes += bytes.length;
    got.memories.add(bytes.buffer);
    onBytes();
  });
  return got;
}

describe.each([
  ["a plain socket", plain],
  ["TLS on a socket", async () => secured(await plain())],
  ["TLS through a carrier", tunnelled],
])("%s", (_, open) => {
  test("gives all its bytes through one buffer, which other connections share", async () => {
    const pairs = [await open(), await open()];
    const sent = pairs.map(() => randomBytes(3_000_000));
    const got = pairs.map(({ receiver }) => collect(receiver));
    for (const [index, { sender }] of pairs.entries()) sender.write(sent[index]);
    await expect.poll(() => got.map(({ bytes }) => bytes), PATIENCE).toEqual([3_000_000, 3_000_000]);
    expect(got.map(({ parts }, index) => Buffer.concat(parts).equals(sent[index]))).toEqual([true, true]);
    expect(new Set(got.flatMap(({ memories }) => [...memories])).size).toBe(1);
  });

  test("stops within one read of a pause, and loses nothing by it", async () => {
    const { sender, receiver } = await open();
    const sent = randomBytes(4_000_000);
    const got = collect(receiver, () => receiver.pause());
    sender.write(sent);
    await expect.poll(() => got.bytes, PATIENCE).toBeGreaterThan(0);
    await sleep(100);
    expect(got.bytes).toBeLessThan(300_000);
    const resuming = setInterval(() => receiver.resume());
    onTestFinished(() => clearInterval(resuming));
    await expect.poll(() => got.bytes, PATIENCE).toBe(sent.length);
    expect(Buffer.concat(got.parts).equals(sent)).toBe(true);
  });

  test("ends after its last bytes", async () => {
    const { sender, receiver } = await open();
    const got = collect(receiver);
    sender.end("last");
    await once(receiver, "end");
    expect(Buffer.concat(got.parts).toString()).toBe("last");
  });
});

test("a stream that is no socket is read by its events", async () => {
  const stream = new PassThrough();
  const got = collect(stream);
  await once(stream.end("text"), "end");
  expect(Buffer.concat(got.parts).toString()).toBe("text");
});

test("a buffer is freed at once, unless it is part of a larger one", () => {
  const [whole, larger] = [Buffer.alloc(100), Buffer.alloc(100, 7)];
  free([whole, larger.subarray(1)]);
  expect(whole.length).toBe(0);
  expect(larger).toEqual(Buffer.alloc(100, 7));
});
