import { SpareBuffers } from "../workers/spare-buffers.js";

const SMALLEST_BYTES = 1 << 16;

/**
 * Memory that the main thread fills with a record batch and several workers then read. It must be
 * reused: V8 does not count shared memory when it decides whether to collect garbage.
 */
const spare = new SpareBuffers<SharedArrayBuffer>(SharedArrayBuffer);

export function allocateShared(bytes: number): Uint8Array {
  // Pages that are never written cost nothing, so rounding up is cheap.
  const size = Math.max(SMALLEST_BYTES, 2 ** Math.ceil(Math.log2(bytes)));
  return new Uint8Array(spare.take(size), 0, bytes);
}

/** No worker may still be reading `bytes`. */
export function recycleShared({ buffer }: Uint8Array): void {
  if (buffer instanceof SharedArrayBuffer) spare.give(buffer);
}
