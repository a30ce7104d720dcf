const IDLE_MILLISECONDS = 10_000;

/** Buffers that one thread keeps for reuse, by size, until nobody has wanted them for a while. */
export class SpareBuffers<Memory extends ArrayBufferLike> {
  /** Oldest first. */
  private readonly stacks = new Map<number, { buffer: Memory; since: number }[]>();

  constructor(private readonly Kind: new (bytes: number) => Memory) {
    setInterval(() => this.trim(), IDLE_MILLISECONDS).unref();
  }

  /** It may still hold what its last user wrote. */
  take(bytes: number): Memory {
    return this.stacks.get(bytes)?.pop()?.buffer ?? new this.Kind(bytes);
  }

  /** Nobody may still be using it. */
  give(buffer: Memory): void {
    const stack = this.stacks.get(buffer.byteLength) ?? [];
    stack.push({ buffer, since: Date.now() });
    this.stacks.set(buffer.byteLength, stack);
  }

  private trim(): void {
    const oldest = Date.now() - IDLE_MILLISECONDS;
    for (const [size, stack] of this.stacks) {
      this.stacks.set(
        size,
        stack.filter(({ since }) => since > oldest),
      );
    }
  }
}
