import { afterEach, expect, test, vi } from "vitest";
import { SpareBuffers } from "./spare-buffers.js";

afterEach(() => vi.useRealTimers());

test("a buffer is lent to one user at a time, and only at its own size", () => {
  const spare = new SpareBuffers(ArrayBuffer);
  const first = spare.take(8);
  expect(spare.take(8)).not.toBe(first);
  spare.give(first);
  expect(spare.take(16).byteLength).toBe(16);
  expect(spare.take(8)).toBe(first);
  expect(spare.take(8)).not.toBe(first);
});

test("those that stay unused are let go, while one in steady use is kept", () => {
  vi.useFakeTimers();
  const spare = new SpareBuffers(SharedArrayBuffer);
  const [unused, used] = [spare.take(8), spare.take(8)];
  spare.give(unused);
  spare.give(used);
  for (let second = 0; second < 30; second++) {
    vi.advanceTimersByTime(1000);
    spare.give(spare.take(8));
  }
  expect(spare.take(8)).toBe(used);
  expect(spare.take(8)).not.toBe(unused);
});
