// UTF-8 to UTF-16. Long values go through SIMD, and the rest through a loop.
import { NOT_CONVERTED, toUtf16 } from "../simd.js";
import type { Output, Span } from "./output.js";
import { invalidUtf8 } from "./value-errors.js";

/** From this many bytes, SIMD repays its two copies. */
const LONG_VALUE = 192;
const HIGH_BITS = 0x80808080 | 0;

const isContinuation = (byte: number) => (byte & 0xc0) === 0x80;

/** Converts and checks as RFC 3629 says. Gives the position after the output. */
function convertByLoop(from: DataView, start: number, end: number, to: DataView, position: number): number {
  let at = start;
  let out = position;
  while (at < end) {
    for (; at + 4 <= end; at += 4, out += 8) {
      const word = from.getInt32(at, true);
      if (word & HIGH_BITS) break;
      to.setInt32(out, (word & 0xff) | ((word & 0xff00) << 8), true);
      to.setInt32(out + 4, ((word >> 16) & 0xff) | ((word >> 8) & 0xff0000), true);
    }
    let point = 0;
    for (; at < end; at++, out += 2) {
      point = from.getUint8(at);
      if (point >= 0x80) break;
      to.setUint16(out, point, true);
    }
    if (at === end) break;

    const more = point < 0xe0 ? 1 : point < 0xf0 ? 2 : 3;
    if (point < 0xc2 || point > 0xf4 || at + more >= end) throw invalidUtf8();
    point &= 0x3f >> more;
    for (let i = 1; i <= more; i++) {
      const byte = from.getUint8(at + i);
      if (!isContinuation(byte)) throw invalidUtf8();
      point = (point << 6) | (byte & 0x3f);
    }
    at += more + 1;
    if (more === 3) {
      if (point < 0x10000 || point > 0x10ffff) throw invalidUtf8();
      to.setUint16(out, 0xd7c0 + (point >> 10), true);
      out += 2;
      point = 0xdc00 | (point & 0x3ff);
    } else if (more === 2 && (point < 0x800 || point >> 11 === 0x1b)) throw invalidUtf8();
    to.setUint16(out, point, true);
    out += 2;
  }
  return out;
}

/** Gives the position after the output. */
export function writeUtf16({ memory, start, end }: Span, output: Output, position: number): number {
  output.reserve(position, (end - start) * 2);
  const after =
    end - start < LONG_VALUE ? NOT_CONVERTED : toUtf16(memory.bytes, start, end, output.bytes, position);
  return after === NOT_CONVERTED ? convertByLoop(memory.view, start, end, output.view, position) : after;
}
