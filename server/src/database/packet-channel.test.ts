import { Duplex } from "node:stream";
import fc from "fast-check";
import { expect, it } from "vitest";
import { BYTES_PER_TURN, PacketChannel, PacketType } from "./packet-channel.js";

const PACKET_SIZE = 32;

function open() {
  const sent: Buffer[] = [];
  const seen = { payload: [] as number[], messages: 0, reasons: [] as string[] };
  const stream = new Duplex({
    read() {},
    write(bytes, _encoding, done) {
      // Late, as a socket would, so that a buffer reused too early shows.
      setImmediate(() => done(void sent.push(Buffer.from(bytes))));
    },
  });
  const channel = new PacketChannel(
    { stream, socket: stream, packetSize: PACKET_SIZE },
    {
      payload: (bytes) => seen.payload.push(...bytes),
      endOfMessage: () => seen.messages++,
      failed: (error) => seen.reasons.push(error.reason),
    },
  );
  return { channel, stream, sent, seen };
}

const packet = (last: boolean, ...payload: number[]) => [
  4,
  Number(last),
  0,
  8 + payload.length,
  0,
  0,
  1,
  0,
  ...payload,
];

it("sends any pieces as full packets, of which only the last ends the message", async () => {
  const pieces = fc.array(fc.uint8Array({ maxLength: 500, size: "max" }), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(pieces, async (parts) => {
      const { channel, stream, sent } = open();
      channel.begin(PacketType.BULK_LOAD);
      for (const part of parts) await channel.write(part);
      await channel.end();
      await new Promise((resolve) => stream.end(resolve));

      const bytes = Buffer.concat(sent);
      const payloads: Buffer[] = [];
      for (let at = 0; at < bytes.length; at += PACKET_SIZE) {
        const size = Math.min(PACKET_SIZE, bytes.length - at);
        const last = Number(at + size === bytes.length);
        expect([...bytes.subarray(at, at + 8)]).toEqual([
          7,
          last,
          0,
          size,
          0,
          0,
          (payloads.length + 1) % 256,
          0,
        ]);
        payloads.push(bytes.subarray(at + 8, at + size));
      }
      expect(Buffer.concat(payloads)).toEqual(Buffer.concat(parts));
    }),
    { seed: 1, numRuns: 60 },
  );
});

it("receives a response cut at every byte", () => {
  const bytes = Buffer.from([
    ...packet(false, 1, 2, 3),
    ...packet(false),
    ...packet(true, 4),
    ...packet(true, 5),
  ]);
  for (let cut = 0; cut <= bytes.length; cut++) {
    const { stream, seen } = open();
    stream.emit("data", bytes.subarray(0, cut));
    stream.emit("data", bytes.subarray(cut));
    expect(seen).toEqual({ payload: [1, 2, 3, 4, 5], messages: 2, reasons: [] });
  }
});

it.each([
  ["another protocol", Buffer.from("HTTP/1.1 400 Bad Request")],
  ["a length below the header's", Buffer.from([4, 1, 0, 7, 0, 0, 1, 0])],
])("refuses %s", (_, bytes) => {
  const { stream, seen } = open();
  stream.emit("data", bytes);
  expect(seen).toEqual({ payload: [], messages: 0, reasons: ["PROTOCOL_ERROR"] });
});

it("takes a turn's share of a long response at a time, and none while it is paused", async () => {
  const { channel, stream, seen } = open();
  const nextTurn = () => new Promise(setImmediate);
  const packets = BYTES_PER_TURN / 16;
  const share = Buffer.alloc(BYTES_PER_TURN, Buffer.from(packet(true, 1, 2, 3, 4, 5, 6, 7, 8)));
  await nextTurn();
  for (let count = 0; count < 3; count++) stream.push(share);
  await new Promise(process.nextTick);
  channel.resume();
  await new Promise(process.nextTick);
  expect(seen.messages).toBe(packets);

  channel.pause();
  for (let count = 0; count < 3; count++) await nextTurn();
  expect(seen.messages).toBe(packets);
  channel.resume();
  await expect.poll(() => seen.messages).toBe(3 * packets);
});
