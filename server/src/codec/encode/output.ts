import { type Memory, memoryOf } from "../ipc/vector.js";
import { checkLimit } from "../limits.js";

/** Below this many bytes, a loop is quicker than a call into the runtime. */
const SHORT_COPY = 96;

/** Some bytes of a Memory. Readers reuse theirs, so one is valid only until the next read. */
export class Span {
  start = 0;
  end = 0;

  constructor(public memory: Memory) {}

  get bytes(): Buffer {
    return this.memory.bytes.subarray(this.start, this.end);
  }
}

/** A buffer that grows. Callers keep their own position, and read `bytes` and `view` again after `reserve`. */
export class Output implements Memory {
  bytes: Buffer;
  view: DataView;
  /** Where the last failure happened, as the row writer saw it. */
  failedRow = 0;
  failedColumn = 0;
  private readonly first: Memory;

  /** After `reserve`, there are `slack` more bytes, which writers of small fixed sizes use unchecked. */
  constructor(
    size: number,
    private readonly slack = 64,
  ) {
    this.first = memoryOf(Buffer.alloc(size + slack));
    this.bytes = this.first.bytes;
    this.view = this.first.view;
  }

  /** The position up to which anything may be written without `reserve`. */
  get room(): number {
    return this.bytes.length - this.slack;
  }

  reserve(at: number, size: number): void {
    if (at + size + this.slack > this.bytes.length) this.grow(at, size);
  }

  /** Lets go of the room that a large value took, and of everything written. */
  shrink(): void {
    this.bytes = this.first.bytes;
    this.view = this.first.view;
  }

  /** Gives the position after the copy. */
  copy(at: number, source: Memory, start: number, end: number): number {
    const size = end - start;
    this.reserve(at, size);
    if (size >= SHORT_COPY) {
      // From shared memory, fill is a memcpy, where set and copy may go a byte at a time.
      this.bytes.fill(source.bytes.subarray(start, end), at, at + size);
      return at + size;
    }
    const from = source.view;
    const to = this.view;
    let i = 0;
    for (; i + 4 <= size; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
    for (; i < size; i++) to.setUint8(at + i, from.getUint8(start + i));
    return at + size;
  }

  /** Writes UTF-8, and gives the position after it. */
  text(at: number, text: string): number {
    this.reserve(at, text.length > 1024 ? Buffer.byteLength(text) : text.length * 3);
    return at + this.bytes.write(text, at);
  }

  private grow(at: number, size: number): void {
    checkLimit("rowBytes", at + size);
    const grown = memoryOf(Buffer.alloc(Math.max(at + size, at * 2) + this.slack * 2));
    this.bytes.copy(grown.bytes, 0, 0, at);
    this.bytes = grown.bytes;
    this.view = grown.view;
  }
}

/** Room for a value that is made rather than found in the batch. */
export class Scratch extends Output {
  private readonly span = new Span(this);

  constructor() {
    super(0);
  }

  upTo(end: number): Span {
    this.span.end = end;
    return this.span;
  }
}
