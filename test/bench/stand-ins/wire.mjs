import { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import { forwardInPlace, free, readInPlace } from "../../../dist/src/database/socket-internals.js";

export const PACKET = { batch: 1, rpc: 3, response: 4, prelogin: 18 };

const HEADER_BYTES = 8;
const LAST = 1;
const PACKETS_PER_WRITE = 16;

/** Whole TDS messages (MS-TDS 2.2.3) over a socket, and the server's side of TLS. */
export class Wire {
  packetSize = 4096;
  #socket;
  #stream;
  #header = Buffer.alloc(HEADER_BYTES);
  #headerBytes = 0;
  #payloadLeft = 0;
  #message;
  #discarding = false;
  #messages = [];
  #wake = () => {};
  #onBytes = (bytes) => this.#cut(bytes);

  constructor(socket) {
    this.#socket = this.#stream = socket.setNoDelay(true);
    socket.on("data", (bytes) => this.#onBytes(bytes));
    socket.on("error", () => {}).on("close", () => this.#wake());
  }

  /** The handshake travels in PRELOGIN packets, and the first bare record ends it. */
  startTls(secureContext) {
    let handshaking = true;
    let held = Buffer.alloc(0);
    const records = new Duplex({
      read() {},
      write: (bytes, _, done) => {
        const header = Buffer.of(PACKET.prelogin, LAST, 0, 0, 0, 0, 1, 0);
        if (handshaking) header.writeUInt16BE(HEADER_BYTES + bytes.length, 2);
        this.#socket.write(handshaking ? Buffer.concat([header, bytes]) : bytes, () => {
          free([bytes]);
          done();
        });
      },
    });
    this.#onBytes = (bytes) => {
      held = Buffer.concat([held, bytes]);
      while (held[0] === PACKET.prelogin) {
        if (held.length < HEADER_BYTES || held.length < held.readUInt16BE(2)) return;
        records.push(held.subarray(HEADER_BYTES, held.readUInt16BE(2)));
        held = held.subarray(held.readUInt16BE(2));
      }
      if (held.length === 0) return;
      handshaking = false;
      records.push(held);
      forwardInPlace(this.#socket.removeAllListeners("data"), records);
    };
    this.#stream = new TLSSocket(records, { isServer: true, secureContext })
      .on("error", () => this.#socket.destroy())
      .on("end", () => this.#socket.destroy());
    readInPlace(this.#stream, (bytes) => this.#cut(bytes));
    this.#socket.on("close", () => this.#stream.destroy());
  }

  async receive() {
    const { type, status, parts } = await this.#next();
    return { type, status, payload: Buffer.concat(parts) };
  }

  /** Drops the next message, which must not have begun, and gives its size. */
  async discard() {
    this.#discarding = true;
    const { bytes } = await this.#next();
    this.#discarding = false;
    return bytes;
  }

  /** Sends `parts` as one message. `status` is that of its first packet. */
  async send(type, parts, status = 0) {
    let left = parts.reduce((sum, part) => sum + part.length, 0);
    const packets = Math.ceil(left / (this.packetSize - HEADER_BYTES)) || 1;
    const buffer = Buffer.allocUnsafe(Math.min(packets, PACKETS_PER_WRITE) * this.packetSize);
    let [used, part, from] = [0, 0, 0];
    for (let packet = 1; packet <= packets; packet++) {
      const size = Math.min(left, this.packetSize - HEADER_BYTES);
      left -= size;
      buffer[used] = type;
      buffer[used + 1] = (packet === 1 ? status & ~LAST : 0) | (left === 0 ? LAST : 0);
      buffer.writeUInt16BE(HEADER_BYTES + size, used + 2);
      buffer.writeUInt32BE((packet & 0xff) << 8, used + 4);
      used += HEADER_BYTES;
      for (const end = used + size; used < end; ) {
        const copied = parts[part].copy(buffer, used, from, from + end - used);
        used += copied;
        from += copied;
        if (from === parts[part].length) [part, from] = [part + 1, 0];
      }
      if (left > 0 && used < buffer.length) continue;
      await new Promise((resolve, reject) =>
        this.#stream.write(buffer.subarray(0, used), (error) => (error ? reject(error) : resolve())),
      );
      used = 0;
    }
  }

  async #next() {
    while (this.#messages.length === 0) {
      if (this.#socket.destroyed) throw new Error("The connection has closed.");
      await new Promise((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#messages.shift();
  }

  #cut(bytes) {
    const header = this.#header;
    for (let at = 0; at < bytes.length; ) {
      if (this.#headerBytes < HEADER_BYTES) {
        while (this.#headerBytes < HEADER_BYTES && at < bytes.length)
          header[this.#headerBytes++] = bytes[at++];
        if (this.#headerBytes < HEADER_BYTES) return;
        this.#payloadLeft = Math.max(0, header.readUInt16BE(2) - HEADER_BYTES);
        this.#message ??= { type: header[0], status: header[1], parts: [], bytes: 0 };
      }
      const count = Math.min(this.#payloadLeft, bytes.length - at);
      if (!this.#discarding) this.#message.parts.push(Buffer.copyBytesFrom(bytes, at, count));
      this.#message.bytes += count;
      this.#payloadLeft -= count;
      at += count;
      if (this.#payloadLeft > 0) return;
      this.#headerBytes = 0;
      if (header[1] & LAST) {
        this.#messages.push(this.#message);
        this.#message = undefined;
        this.#wake();
      }
    }
  }
}
