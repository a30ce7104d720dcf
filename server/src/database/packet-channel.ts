import { FerryError } from "../errors.js";
import type { Link } from "./login.js";
import { readInPlace } from "./socket-internals.js";

/** MS-TDS 2.2.3.1.1. */
export const PacketType = {
  SQL_BATCH: 0x01,
  RPC: 0x03,
  RESPONSE: 0x04,
  ATTENTION: 0x06,
  BULK_LOAD: 0x07,
} as const;

const HEADER_BYTES = 8;
const END_OF_MESSAGE = 0x01;
const RESET_CONNECTION = 0x08;
const PACKETS_PER_WRITE = 16;
/** Node would read megabytes from one busy socket before it turns to the next, and writes would starve. */
export const BYTES_PER_TURN = 256 * 1024;

export interface PacketListener {
  /** Part of a response. The bytes are valid only during the call. */
  payload(bytes: Buffer): void;
  endOfMessage(): void;
  /** The connection is gone, or `payload` or `endOfMessage` threw. */
  failed(error: FerryError): void;
}

/** Cuts outgoing messages into TDS packets (MS-TDS 2.2.3), and strips the headers from incoming ones. */
export class PacketChannel {
  /** Two buffers take turns: one is filled while the socket has the other. */
  private buffers: Buffer[] = [];
  private written: Promise<void> = Promise.resolve();
  private used = 0;
  private packetStart = 0;
  private packetId = 1;
  private type = 0;
  private firstStatus = 0;

  private readonly header = Buffer.alloc(HEADER_BYTES);
  private headerBytes = 0;
  private payloadLeft = 0;
  private isPaused = false;
  /** Received in this turn of the event loop. */
  private turnBytes = 0;

  constructor(
    private readonly link: Link,
    private readonly listener: PacketListener,
  ) {
    const lost = (cause?: unknown) => {
      const why = cause instanceof Error ? ` (${cause.message})` : "";
      listener.failed(
        new FerryError("CONNECTION_LOST", `The connection to the database was lost${why}.`, {
          retryable: true,
        }),
      );
    };
    link.socket.on("error", lost).on("close", lost);
    link.stream.on("error", lost).on("end", lost);
    readInPlace(link.stream, (bytes) => {
      this.spendTurn(bytes.length);
      try {
        this.receive(bytes);
      } catch (error) {
        listener.failed(FerryError.from(error));
      }
    });
    link.stream.resume();
  }

  begin(type: number, reset = false): void {
    this.type = type;
    this.firstStatus = reset ? RESET_CONNECTION : 0;
    this.packetId = 1;
    this.packetStart = 0;
    this.used = HEADER_BYTES;
    const bytes = this.link.packetSize * (type === PacketType.BULK_LOAD ? PACKETS_PER_WRITE : 1);
    if (this.buffers[0]?.length !== bytes)
      this.buffers = [Buffer.allocUnsafe(bytes), Buffer.allocUnsafe(bytes)];
  }

  /** Adds to the message. Resolves when `bytes` may be reused and the socket has room; never if it closes. */
  async write(bytes: Uint8Array): Promise<void> {
    const { packetSize } = this.link;
    for (let from = 0; from < bytes.length; ) {
      // A full packet is closed only once more follows, since the last one must say so.
      if (this.used === this.packetStart + packetSize) {
        this.closePacket(0);
        if (this.used === this.buffers[0].length) await this.flush();
        this.packetStart = this.used;
        this.used += HEADER_BYTES;
      }
      const count = Math.min(bytes.length - from, this.packetStart + packetSize - this.used);
      this.buffers[0].set(bytes.subarray(from, from + count), this.used);
      this.used += count;
      from += count;
    }
  }

  /** Sends the current packet short, unless `bytes` more fit in it. MS-TDS allows that only for the last. */
  async makeRoom(bytes: number): Promise<void> {
    if (this.used + bytes <= this.packetStart + this.link.packetSize) return;
    this.closePacket(0);
    await this.flush();
    this.packetStart = 0;
    this.used = HEADER_BYTES;
  }

  async end(): Promise<void> {
    this.closePacket(END_OF_MESSAGE);
    await this.flush();
  }

  pause(): void {
    this.isPaused = true;
    this.link.stream.pause();
  }

  resume(): void {
    this.isPaused = false;
    if (this.turnBytes < BYTES_PER_TURN) this.link.stream.resume();
  }

  /** With `interrupt`, first asks the server to stop the request that it is working on. */
  close(interrupt: boolean): void {
    const { stream, socket } = this.link;
    const destroy = () => {
      socket.destroy();
      stream.destroy();
    };
    if (!interrupt || socket.destroyed) {
      destroy();
      return;
    }
    stream.write(Uint8Array.of(PacketType.ATTENTION, END_OF_MESSAGE, 0, HEADER_BYTES, 0, 0, 1, 0));
    setImmediate(destroy);
  }

  private closePacket(status: number): void {
    const [buffer] = this.buffers;
    const at = this.packetStart;
    buffer[at] = this.type;
    buffer[at + 1] = status | this.firstStatus;
    buffer.writeUInt16BE(this.used - at, at + 2);
    buffer.writeUInt32BE((this.packetId++ & 0xff) << 8, at + 4);
    this.firstStatus = 0;
  }

  private async flush(): Promise<void> {
    const other = this.written;
    const full = this.buffers[0].subarray(0, this.used);
    this.written = new Promise((resolve) => this.link.stream.write(full, () => resolve()));
    this.buffers.reverse();
    this.used = 0;
    await other;
  }

  private spendTurn(bytes: number): void {
    if (this.turnBytes === 0) {
      setImmediate(() => {
        this.turnBytes = 0;
        if (!this.isPaused) this.link.stream.resume();
      });
    }
    this.turnBytes += bytes;
    if (this.turnBytes >= BYTES_PER_TURN) this.link.stream.pause();
  }

  private receive(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      if (this.headerBytes < HEADER_BYTES) {
        while (this.headerBytes < HEADER_BYTES && at < bytes.length)
          this.header[this.headerBytes++] = bytes[at++];
        if (this.headerBytes < HEADER_BYTES) return;
        this.payloadLeft = this.header.readUInt16BE(2) - HEADER_BYTES;
        if (this.header[0] !== PacketType.RESPONSE || this.payloadLeft < 0) {
          throw new FerryError(
            "PROTOCOL_ERROR",
            "The database sent something that is not a TDS response packet.",
          );
        }
      }
      const count = Math.min(this.payloadLeft, bytes.length - at);
      if (count > 0) this.listener.payload(bytes.subarray(at, at + count));
      at += count;
      this.payloadLeft -= count;
      if (this.payloadLeft === 0) {
        this.headerBytes = 0;
        if (this.header[1] & END_OF_MESSAGE) this.listener.endOfMessage();
      }
    }
  }
}
