// The one module that reaches into grpc-js. Its test fails when an upgrade moves these parts.

import { constants, type Http2Server, type Settings } from "node:http2";
import type { Readable, Writable } from "node:stream";
import { type Server, ServerInterceptingCall, type ServerInterceptor } from "@grpc/grpc-js";
import { FerryService } from "./contract.js";
import { chunkPrefix, FrameReader } from "./frames.js";
import { RESTING_WINDOW_BYTES, UploadWindows } from "./windows.js";

const FRAME_BYTES = 1 << 20;

interface ServerInternals {
  commonServerOptions: { settings?: Settings };
  createHttp2Server(...args: unknown[]): Http2Server;
}

/** HTTP/2's defaults allow 64 KiB for each round trip, and the server ignores grpc-js's option for it. Call it before binding. */
export function widenHttp2(server: Server): void {
  const internals = server as unknown as ServerInternals;
  const { commonServerOptions, createHttp2Server } = internals;
  commonServerOptions.settings = {
    ...commonServerOptions.settings,
    initialWindowSize: RESTING_WINDOW_BYTES,
    maxFrameSize: FRAME_BYTES,
  };
  const windows = new UploadWindows();
  internals.createHttp2Server = (...args) =>
    createHttp2Server.apply(server, args).on("session", (session) => windows.add(session));
}

/** grpc-js's BaseServerInterceptingCall. */
interface CallInternals {
  readonly stream: Writable;
  readonly maxReceiveMessageSize: number;
  decoder: { write(data: Buffer): Buffer[] };
  /** Also true once the stream has closed. */
  checkCancelled(): boolean;
}

/** What a handler gets in place of a message that held only a chunk. */
export interface ChunkInPieces {
  readonly pieces: readonly Uint8Array[];
}

const EMPTY_CHUNK = chunkPrefix(0);
const { Write, WritePartition, Read } = FerryService.service;

/**
 * Spares chunks the copies of grpc-js and protobuf: one on the way in, and two on the way out. It must be
 * the first interceptor. A chunk that is sent must stay unchanged until its write has called back.
 */
export const uncopiedChunks: ServerInterceptor = ({ path }, call) => {
  const internals = call as unknown as CallInternals;
  if (path === Read.path) {
    const sendMessage = call.sendMessage.bind(call);
    call.sendMessage = (message: { chunk?: Uint8Array }, sent) => {
      if (!message.chunk || internals.checkCancelled()) return sendMessage(message, sent);
      internals.stream.cork();
      internals.stream.write(chunkPrefix(message.chunk.length));
      // A write fails only with its stream, and grpc-js then reports the call as cancelled.
      internals.stream.write(message.chunk, (error) => error || sent());
      internals.stream.uncork();
    };
  }
  if (path !== Write.path && path !== WritePartition.path) return new ServerInterceptingCall(call);

  // grpc-js sees an empty chunk, which keeps the real one's place in its queue and its flow control.
  const reader = new FrameReader(internals.maxReceiveMessageSize);
  const queued: (ChunkInPieces | undefined)[] = [];
  internals.decoder = {
    write: (data) =>
      reader.push(data).map((frame) => {
        queued.push("pieces" in frame ? frame : undefined);
        return "whole" in frame ? frame.whole : EMPTY_CHUNK;
      }),
  };
  return new ServerInterceptingCall(call, {
    start: (next) => next({ onReceiveMessage: (message, proceed) => proceed(queued.shift() ?? message) }),
  });
};

/** Resets a call under `prefix` that sends more than `mostBytes`. grpc-js has one limit for all its services. */
export function capRequests(server: Server, prefix: string, mostBytes: number): void {
  const internals = server as unknown as ServerInternals;
  const { createHttp2Server } = internals;
  internals.createHttp2Server = (...args) =>
    createHttp2Server.apply(server, args).on("stream", (stream, headers) => {
      if (!headers[":path"]?.startsWith(prefix)) return;
      let bytes = 0;
      stream.on("data", ({ length }) => {
        bytes += length;
        if (bytes > mostBytes) stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM);
      });
    });
}

/** An object-mode stream holds 16 messages of any size. This makes it hold one. */
export function holdOneMessage(stream: Readable): void {
  (stream as unknown as { _readableState: { highWaterMark: number } })._readableState.highWaterMark = 1;
}
