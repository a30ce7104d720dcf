import { isUtf8 } from "node:buffer";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { NOT_CONVERTED, toUtf8, toUtf16 } from "./simd.js";

/** What the module takes at once. */
const PART_BYTES = 16384;
const target = Buffer.alloc(1 << 24);

/** The bytes around the source would spoil the result if they were read. */
function converted(convert, bytes) {
  const source = Buffer.concat([Buffer.alloc(3, 0xd8), bytes, Buffer.alloc(4, 0x9c)]);
  const end = convert(source, 3, 3 + bytes.length, target, 5);
  return end === NOT_CONVERTED ? undefined : target.subarray(5, end);
}

const same = (found, wanted) => (found && wanted ? found.equals(wanted) : found === wanted);
const utf16 = (text) => Buffer.from(text, "utf16le");
const widensRight = (bytes) =>
  same(converted(toUtf16, bytes), isUtf8(bytes) ? utf16(bytes.toString()) : undefined);
const narrowsRight = (text) =>
  same(converted(toUtf8, utf16(text)), text.isWellFormed() ? Buffer.from(text) : undefined);

function* sequences(parts, length) {
  if (length === 0) yield [];
  else for (const rest of sequences(parts, length - 1)) for (const part of parts) yield [part, ...rest];
}

describe("SIMD conversion, against Node's own", () => {
  it("converts every code point, in each direction and at each alignment", () => {
    const points = Array.from({ length: 0x110000 }, (_, point) => point).filter(
      (point) => point >> 11 !== 0x1b,
    );
    const text = points.map((point) => String.fromCodePoint(point)).join("");
    for (const shift of ["", "a", "ab", "abc"]) {
      expect(widensRight(Buffer.from(shift + text))).toBe(true);
      expect(narrowsRight(shift + text)).toBe(true);
    }
  });

  it("converts mixed text of any length", () => {
    const run = fc.oneof(fc.string({ maxLength: 40 }), fc.string({ unit: "binary" }), fc.constant("\0"));
    const texts = fc.array(run).map((runs) => runs.join(""));
    fc.assert(
      fc.property(texts, (text) => widensRight(Buffer.from(text)) && narrowsRight(text)),
      { numRuns: 5000 },
    );
  });

  it("judges every four bytes from the edges of UTF-8's ranges, across a step's end and at the text's", () => {
    const edges = [...Buffer.from("007f808f909fa0bfc0c1c2dfe0e1ecedeef0f1f4f5ff", "hex")];
    const wrong = [];
    for (const four of sequences(edges, 4)) {
      for (const before of [12, 14]) {
        if (!widensRight(Buffer.from([...Array(before).fill(0x61), ...four]))) wrong.push(four);
      }
    }
    expect(wrong).toEqual([]);
  });

  it("refuses a character that is cut off, wherever it stands", () => {
    for (const start of ["c3", "e2", "e282", "f0", "f09f", "f09f9a"]) {
      for (let before = 0; before < 40; before++) {
        for (const after of [0, 1, 40]) {
          const bytes = Buffer.from("61".repeat(before) + start + "61".repeat(after), "hex");
          expect(converted(toUtf16, bytes)).toBeUndefined();
        }
      }
    }
  });

  it("judges every three units from the edges of UTF-16's ranges, wherever they stand", () => {
    const edges = [0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xe000, 0xffff];
    const wrong = [];
    for (const three of sequences(edges, 3)) {
      for (let before = 0; before < 18; before++) {
        const text = "a".repeat(before) + String.fromCharCode(...three);
        if (!narrowsRight(text) || !narrowsRight(text + "a".repeat(40))) wrong.push([before, three]);
      }
    }
    expect(wrong).toEqual([]);
  });

  it("cuts a long value between its characters, and misses no fault there", () => {
    for (let back = 0; back < 6; back++) {
      for (const middle of ["c3a9", "e282ac", "f09f9aa2", "f09f9a", "f09f9aa280", "8080808080"]) {
        expect(widensRight(Buffer.from(`${"61".repeat(PART_BYTES - back)}${middle}61`, "hex"))).toBe(true);
      }
      for (const middle of ["🚢", "🚢🚢", "\ud83d", "\udea2", "\ud83d🚢"]) {
        expect(narrowsRight(`${"a".repeat(PART_BYTES / 2 - back)}${middle}a`)).toBe(true);
      }
    }
  });
});
