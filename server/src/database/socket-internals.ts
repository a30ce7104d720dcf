// The one module that reaches into Node's sockets. Its test fails when a release of Node moves these parts.

import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import { MessageChannel } from "node:worker_threads";

/** A socket's bytes pass through the first. If they are TLS, what they decrypt to passes through the second. */
const RECEIVED = Buffer.allocUnsafeSlow(256 * 1024);
const DECRYPTED = Buffer.allocUnsafeSlow(16 * 1024);

interface SocketInternals {
  _handle?: { useUserBuffer?(buffer: Buffer): void };
  [key: symbol]: unknown;
}

/**
 * Gives `listener` all that `stream` receives, in memory that is valid only during the call. Some may still
 * come after `pause`.
 *
 * Node would allocate a buffer for each read and each TLS record, and collecting those costs more than
 * decrypting them. Its option `onread` spares that, but it is refused for TLS over a socket that exists
 * already, and a login cannot use it. So this turns it on later. Where it cannot, the usual events serve.
 */
export function readInPlace(stream: Duplex, listener: (bytes: Buffer) => void): void {
  stream.on("data", listener);
  const internals = stream as unknown as SocketInternals;
  const symbols = Object.getOwnPropertySymbols(stream);
  const [bufferKey, callbackKey] = ["kBuffer", "kBufferCb"].map((name) =>
    symbols.find(({ description }) => description === name),
  );
  if (!bufferKey || !callbackKey || !internals._handle?.useUserBuffer || stream.readableLength > 0) return;
  const buffer = stream instanceof TLSSocket ? DECRYPTED : RECEIVED;
  internals[bufferKey] = buffer;
  internals[callbackKey] = (bytes: number) => {
    listener(buffer.subarray(0, bytes));
    return !stream.isPaused();
  };
  internals._handle.useUserBuffer(buffer);
}

/** The same for a socket that carries TLS by way of `carrier`, which must have nothing left to read. */
export function forwardInPlace(socket: Duplex, carrier: Duplex): void {
  readInPlace(socket, (bytes) => {
    // Unlike `push`, this hands the bytes to TLS at once, even during a pause.
    carrier.emit("data", bytes);
    if (carrier.isPaused()) socket.pause();
  });
  carrier.on("resume", () => socket.resume());
}

const { port1: closedPort } = new MessageChannel();
closedPort.close();

/**
 * Frees buffers now, by giving them away to nobody. The next ones then reuse memory that is still in the cache,
 * and need no collection. Each must be the only view of its memory.
 */
export function free(buffers: readonly Buffer[]): void {
  const whole = buffers.filter(({ length, buffer }) => length === buffer.byteLength);
  closedPort.postMessage(
    null,
    whole.map(({ buffer }) => buffer as ArrayBuffer),
  );
}
