import { createReadStream } from "node:fs";
import { open, stat } from "node:fs/promises";
import { addAbortSignal, pipeline } from "node:stream";
import { setImmediate, setTimeout } from "node:timers/promises";
import { createGunzip } from "node:zlib";
import { FileError, unavailable } from "./file-error.js";
import { PIECE_BYTES, type RandomAccess, readAt, Spool } from "./spool.js";

/** Ctrl-C also ends the program that feeds a pipe, and we may see that end first. It must not pass for the data's. */
const SIGNAL_MILLISECONDS = 100;

/** A file or a pipe, gzipped or not, that can be read from its start more than once. */
export class Input {
  /** How many of `size` bytes the latest reading has taken. */
  position = 0;
  private gzipped = false;
  private readonly pipe: Spool | undefined;

  private constructor(
    private readonly path: string,
    readonly name: string,
    /** Unset for a pipe. */
    readonly size: number | undefined,
    private readonly signal: AbortSignal,
  ) {
    if (size === undefined) this.pipe = new Spool(this.inflated());
  }

  /** `-` is standard input. */
  static async open(path: string, signal: AbortSignal): Promise<Input> {
    if (path === "-") return new Input(path, "standard input", undefined, signal);
    const stats = await stat(path).catch((error) => {
      throw unavailable(path, "read it", error);
    });
    if (stats.isDirectory())
      throw new FileError("FILE_UNAVAILABLE", { file: path }, "This is a folder. Name the files in it.");
    return new Input(path, path, stats.isFile() ? stats.size : undefined, signal);
  }

  /** The bytes after decompression. Nothing can be read after the reading that is `last`. */
  bytes(last = false): AsyncGenerator<Buffer> {
    return this.pipe?.bytes(!last) ?? this.inflated();
  }

  async head(length: number): Promise<Buffer> {
    const bytes = this.bytes();
    const head = await take(bytes, length);
    await bytes.return(undefined);
    return head;
  }

  /** For the formats that start at their end. A pipe or a gzipped file is first copied whole. */
  async randomAccess(): Promise<RandomAccess & { close(): Promise<void> }> {
    if (this.pipe) {
      const pipe = await this.pipe.fill();
      return { size: pipe.size, read: (start, length) => pipe.read(start, length), close: async () => {} };
    }
    if (this.gzipped) return new Spool(this.inflated()).fill();
    const handle = await open(this.path);
    return {
      size: this.size ?? 0,
      read: (start, length) => readAt(handle, start, length),
      close: () => handle.close(),
    };
  }

  private async *stored(): AsyncGenerator<Buffer> {
    const stream =
      this.path === "-" ? process.stdin : createReadStream(this.path, { highWaterMark: PIECE_BYTES });
    this.position = 0;
    for await (const piece of addAbortSignal(this.signal, stream)) {
      this.position += piece.length;
      yield piece;
    }
    if (this.size !== undefined) return;
    await setTimeout(SIGNAL_MILLISECONDS);
    // Timers run before Node looks for signals.
    await setImmediate();
    this.signal.throwIfAborted();
  }

  private async *inflated(): AsyncGenerator<Buffer> {
    const stored = this.stored();
    try {
      const head = await take(stored, 2);
      this.gzipped = head[0] === 0x1f && head[1] === 0x8b;
      const whole = resume(head, stored);
      yield* this.gzipped ? pipeline(whole, createGunzip({ chunkSize: PIECE_BYTES }), () => {}) : whole;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (!code?.startsWith("Z_")) throw unavailable(this.name, "read it", error);
      throw new FileError("INVALID_FILE", { file: this.name }, `The gzip data is damaged: ${message}.`);
    } finally {
      await stored.return(undefined);
    }
  }
}

/** At least `length` bytes, unless there are fewer. */
export async function take(pieces: AsyncIterator<Buffer>, length: number): Promise<Buffer> {
  let head = Buffer.alloc(0);
  while (head.length < length) {
    const next = await pieces.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  return head;
}

export async function* resume(head: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  if (head.length > 0) yield head;
  yield* rest;
}
