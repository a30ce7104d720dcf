import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { FerryError } from "../../errors.js";
import { codePageOf } from "../collation.js";
import { NOT_CONVERTED, toUtf8 } from "../simd.js";
import { isCharacterType, type SqlColumn } from "../sql-type.js";
import type { Bytes } from "../tokens/bytes.js";

/**
 * Converts `source[from, to)` and writes it at `target[at]`, where there must be `roomFor` it. Returns
 * where the output ends, or the complement (`~end`) of that if anything had to become U+FFFD.
 */
export type Transcoder = (source: Bytes, from: number, to: number, target: Bytes, at: number) => number;

/** No input byte gives more than three, but for a few short values that are written out as text. */
export function roomFor(sourceBytes: number): number {
  return sourceBytes * 3 + 64;
}

const REPLACEMENT = 0xfffd;
/** Below this many bytes a loop is quicker than a call into the runtime. */
const SHORT = 96;
/** From this many bytes of UTF-16, SIMD repays its two copies. */
const LONG = 256;

/** For a code point from U+0080 to U+FFFF. It may write one byte past the end that it returns. */
function writeCharacter(view: DataView, at: number, code: number): number {
  if (code < 0x800) {
    view.setUint16(at, 0x80c0 | (code >> 6) | ((code & 0x3f) << 8), true);
    return at + 2;
  }
  view.setInt32(at, 0x8080e0 | (code >> 12) | ((code & 0xfc0) << 2) | ((code & 0x3f) << 16), true);
  return at + 3;
}

export const copyBytes: Transcoder = (source, from, to, target, at) => {
  if (to - from > SHORT) return at + source.buffer.copy(target.buffer, at, from, to);
  const input = source.view;
  const output = target.view;
  for (; from + 4 <= to; from += 4, at += 4) output.setInt32(at, input.getInt32(from, true), true);
  while (from < to) output.setUint8(at++, input.getUint8(from++));
  return at;
};

const fromUtf16: Transcoder = (source, from, to, target, at) => {
  const isLong = to - from >= LONG && (to - from) % 2 === 0;
  const end = isLong ? toUtf8(source.buffer, from, to, target.buffer, at) : NOT_CONVERTED;
  return end === NOT_CONVERTED ? fromUtf16ByLoop(source, from, to, target, at) : end;
};

const fromUtf16ByLoop: Transcoder = (source, from, to, target, at) => {
  const input = source.view;
  const output = target.view;
  let isReplaced = false;
  while (from + 2 <= to) {
    const unit = input.getUint16(from, true);
    from += 2;
    if (unit < 0x80) {
      output.setUint8(at++, unit);
      // ASCII comes in runs: take four characters at a time while it lasts.
      for (; from + 8 <= to; from += 8, at += 4) {
        const first = input.getInt32(from, true);
        const second = input.getInt32(from + 4, true);
        if ((first | second) & 0xff80ff80) break;
        output.setInt32(at, ((first | (first >> 8)) & 0xffff) | ((second | (second >> 8)) << 16), true);
      }
    } else if ((unit & 0xf800) !== 0xd800) {
      at = writeCharacter(output, at, unit);
    } else if (unit < 0xdc00 && from + 2 <= to && (input.getUint16(from, true) & 0xfc00) === 0xdc00) {
      const code = 0x10000 + ((unit & 0x3ff) << 10) + (input.getUint16(from, true) & 0x3ff);
      const bits = (code >> 18) | ((code >> 4) & 0x3f00) | ((code << 10) & 0x3f0000) | ((code & 0x3f) << 24);
      output.setInt32(at, bits | 0x808080f0, true);
      from += 2;
      at += 4;
    } else {
      at = writeCharacter(output, at, REPLACEMENT);
      isReplaced = true;
    }
  }
  // CAST from varbinary can leave half a unit.
  if (from < to) return ~writeCharacter(output, at, REPLACEMENT);
  return isReplaced ? ~at : at;
};

function isShortAscii(view: DataView, from: number, to: number): boolean {
  if (to - from > SHORT) return false;
  let bits = 0;
  for (; from + 4 <= to; from += 4) bits |= view.getInt32(from, true);
  while (from < to) bits |= view.getUint8(from++);
  return (bits & 0x80808080) === 0;
}

const fromUtf8: Transcoder = (source, from, to, target, at) => {
  if (isShortAscii(source.view, from, to) || isUtf8(source.buffer.subarray(from, to))) {
    return copyBytes(source, from, to, target, at);
  }
  // In pieces, since a value can be longer than the longest string.
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  for (let end = from; from < to; from = end) {
    end = Math.min(to, from + 2 ** 20);
    at += target.buffer.write(decoder.decode(source.buffer.subarray(from, end), { stream: end < to }), at);
  }
  return ~at;
};

const DOUBLE_BYTE_CODE_PAGES = ["cp932", "cp936", "cp949", "cp950"];

function fromCodePage(codePage: string): Transcoder {
  const isDoubleByte = DOUBLE_BYTE_CODE_PAGES.includes(codePage);
  const lookUp = (...bytes: number[]): number => {
    const text = iconv.decode(Buffer.from(bytes), codePage);
    return text.length === 1 ? text.charCodeAt(0) : REPLACEMENT;
  };
  const singles = Uint16Array.from({ length: 256 }, (_, byte) => {
    const code = lookUp(byte);
    // Windows, and so SQL Server, reads the unassigned bytes below 0xA0 as the C1 controls.
    return code === REPLACEMENT && !isDoubleByte && byte < 0xa0 ? byte : code;
  });
  /** Filled as pairs are met. */
  const pairs = new Uint16Array(isDoubleByte ? 0x10000 : 0);

  return (source, from, to, target, at) => {
    const input = source.view;
    const output = target.view;
    let isReplaced = false;
    while (from < to) {
      const byte = input.getUint8(from++);
      if (byte < 0x80) {
        output.setUint8(at++, byte);
        for (; from + 4 <= to; from += 4, at += 4) {
          const four = input.getInt32(from, true);
          if (four & 0x80808080) break;
          output.setInt32(at, four, true);
        }
        continue;
      }
      let code = singles[byte];
      if (code === REPLACEMENT && isDoubleByte && from < to) {
        const pair = input.getUint16(from - 1);
        pairs[pair] ||= lookUp(byte, pair & 0xff);
        code = pairs[pair];
        // An ASCII byte after a bad lead byte is kept. Any other would be misread as a new character.
        if (code !== REPLACEMENT || pair & 0x80) from++;
      }
      if (code === REPLACEMENT) isReplaced = true;
      at = writeCharacter(output, at, code);
    }
    return isReplaced ? ~at : at;
  };
}

const byCodePage = new Map([["utf8", fromUtf8]]);

/** What turns this type's bytes into UTF-8, or undefined if it is not text. */
export function transcoderOf({
  type,
  collation,
}: Pick<SqlColumn, "type" | "collation">): Transcoder | undefined {
  if (["nchar", "nvarchar", "ntext", "xml"].includes(type.name)) return fromUtf16;
  if (!isCharacterType(type)) return undefined;
  if (!collation) throw new FerryError("INTERNAL", `A ${type.name} column has no collation.`);
  const codePage = codePageOf(collation);
  const transcoder = byCodePage.get(codePage) ?? fromCodePage(codePage);
  byCodePage.set(codePage, transcoder);
  return transcoder;
}

const GUID_BYTE_ORDER = [3, 2, 1, 0, -1, 5, 4, -1, 7, 6, -1, 8, 9, -1, 10, 11, 12, 13, 14, 15];
const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).toUpperCase().padStart(2, "0")).readUInt16LE(),
);

/** In capitals, as SQL Server shows it. The first three groups are little-endian on the wire. */
export const fromGuid: Transcoder = (source, from, _to, target, at) => {
  for (let step = 0; step < GUID_BYTE_ORDER.length; step++) {
    const index = GUID_BYTE_ORDER[step];
    if (index < 0) {
      target.view.setUint8(at++, 0x2d);
    } else {
      target.view.setUint16(at, HEX_PAIRS[source.view.getUint8(from + index)], true);
      at += 2;
    }
  }
  return at;
};
