import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { FerryError } from "../../errors.js";
import { forwardInPlace, free } from "../socket-internals.js";

/** MS-TDS 2.2.3.1.1. */
export const LoginPacket = {
  RESPONSE: 0x04,
  FEDAUTH_TOKEN: 0x08,
  LOGIN7: 0x10,
  SSPI: 0x11,
  PRELOGIN: 0x12,
} as const;

const HEADER_BYTES = 8;
/** The packet size until the login has agreed on another. */
export const FIRST_PACKET_SIZE = 4096;
const MAX_UNREAD_BYTES = 1024 * 1024;

export function packetsOf(type: number, message: Buffer): Buffer[] {
  const packets: Buffer[] = [];
  const room = FIRST_PACKET_SIZE - HEADER_BYTES;
  for (let at = 0; at < message.length; at += room) {
    const payload = message.subarray(at, at + room);
    const header = Buffer.of(type, at + room >= message.length ? 1 : 0, 0, 0, 0, 0, packets.length + 1, 0);
    header.writeUInt16BE(HEADER_BYTES + payload.length, 2);
    packets.push(Buffer.concat([header, payload]));
  }
  return packets;
}

/** Whole messages, in both directions, until the login is done. */
export class LoginChannel {
  /** The socket, or the TLS that is on it. */
  stream: Duplex;
  private unread: Buffer = Buffer.alloc(0);
  private failure: Error | undefined;
  private wake = () => {};
  /** Lets a tunnel take its quicker way of reading, which does not suit the login. */
  private onRelease = () => {};

  constructor(readonly socket: Socket) {
    this.stream = socket;
    socket.on("error", this.fail).on("close", () => this.fail(new Error("it closed the connection")));
    this.use(socket);
  }

  private readonly fail = (error: Error) => {
    this.failure ??= error;
    this.wake();
  };

  private readonly take = (bytes: Buffer) => {
    this.unread = Buffer.concat([this.unread, bytes]);
    if (this.unread.length > MAX_UNREAD_BYTES) this.socket.destroy(notTds());
    this.wake();
  };

  /** From now on, packets travel on `stream`. */
  use(stream: Duplex): void {
    // Bytes that came before TLS began must not pass for bytes that it protected.
    if (this.unread.length > 0) throw notTds();
    this.stream.off("data", this.take);
    if (stream !== this.socket) stream.on("error", this.fail);
    this.stream = stream.on("data", this.take).resume();
  }

  /** Hands the stream over, paused. */
  release(): Duplex {
    if (this.failure) throw this.failure;
    if (this.unread.length > 0) throw notTds();
    if (this.stream !== this.socket) this.onRelease();
    return this.stream.off("data", this.take).pause();
  }

  async write(packets: Buffer[]): Promise<void> {
    for (const packet of packets) {
      let written = false;
      this.stream.write(packet, () => {
        written = true;
        this.wake();
      });
      while (!written) await this.change();
    }
  }

  send(type: number, message: Buffer): Promise<void> {
    return this.write(packetsOf(type, message));
  }

  async receive(): Promise<Buffer> {
    const payloads: Buffer[] = [];
    for (let bytes = 0; bytes <= MAX_UNREAD_BYTES; ) {
      const packet = this.nextPacket();
      if (packet) {
        payloads.push(packet.subarray(HEADER_BYTES));
        bytes += packet.length;
        if (packet[1] & 1) return Buffer.concat(payloads);
      } else await this.change();
    }
    throw notTds();
  }

  private async change(): Promise<void> {
    if (this.failure) throw this.failure;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
  }

  private nextPacket(): Buffer | undefined {
    const { unread } = this;
    if (unread.length === 0) return undefined;
    if (unread[0] !== LoginPacket.RESPONSE && unread[0] !== LoginPacket.PRELOGIN) throw notTds();
    if (unread.length < HEADER_BYTES) return undefined;
    const length = unread.readUInt16BE(2);
    if (length < HEADER_BYTES) throw notTds();
    if (unread.length < length) return undefined;
    this.unread = unread.subarray(length);
    return unread.subarray(0, length);
  }

  /**
   * What TLS runs over in TDS 7 (MS-TDS 2.2.6.5): its handshake travels in PRELOGIN packets, and after
   * `endHandshake` its records travel bare. `stopReading` leaves what comes next to the channel.
   */
  tunnel(): { carrier: Duplex; endHandshake(): void; stopReading(): void } {
    const { socket } = this;
    let handshaking = true;
    const carrier = new Duplex({
      read: () => socket.resume(),
      writev(entries, done) {
        const records: Buffer[] = entries.map(({ chunk }) => chunk);
        const parts = handshaking ? packetsOf(LoginPacket.PRELOGIN, Buffer.concat(records)) : records;
        const written = () => {
          free(records);
          done();
        };
        socket.cork();
        for (const part of parts) socket.write(part, part === parts.at(-1) ? written : undefined);
        socket.uncork();
      },
    });
    const unwrap = () => {
      try {
        for (let packet = this.nextPacket(); packet; packet = this.nextPacket())
          carrier.push(packet.subarray(HEADER_BYTES));
      } catch (error) {
        socket.destroy(error as Error);
      }
    };
    const forward = (bytes: Buffer) => carrier.push(bytes) || socket.pause();
    const end = () => carrier.push(null);
    socket.on("data", unwrap).on("close", end);
    this.onRelease = () => {
      if (carrier.readableLength === 0) forwardInPlace(socket.off("data", forward), carrier);
    };
    return {
      carrier,
      endHandshake: () => {
        handshaking = false;
        socket.off("data", this.take).off("data", unwrap).on("data", forward);
      },
      stopReading: () => socket.off("data", forward).off("close", end),
    };
  }
}

function notTds(): FerryError {
  return new FerryError(
    "PROTOCOL_ERROR",
    "The server's answer to the login is not TDS. Check that the port is SQL Server's.",
  );
}
