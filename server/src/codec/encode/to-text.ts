// Into the character types and xml.
import { codePageOf } from "../collation.js";
import type { Vector } from "../ipc/vector.js";
import { CodePage } from "./code-page.js";
import { jsonReader, scalarTextReader } from "./json.js";
import { type Output, Scratch, type Span } from "./output.js";
import { checkUtf8, familyOf, isAsciiSpan, type Reader, scaleOf, spanReader } from "./read-values.js";
import type { ValueWriter } from "./row-writer.js";
import { writeUtf16 } from "./utf16.js";
import { notConvertible } from "./value-errors.js";
import { isUnicode, type Wire } from "./wire.js";

/** Any value as UTF-8, which is yet to be checked. */
function utf8Reader(vector: Vector): Reader<Span> {
  const { type } = vector;
  if (type.kind === "string") return spanReader(vector);
  if (familyOf(type) === "nested") return jsonReader(vector);
  const scratch = new Scratch();
  const read = scalarTextReader(vector);
  const shorten = (text: string) => {
    if (scaleOf(type) > 0) return text.replace(/\.?0+$/, "");
    return type.kind === "uuid" ? text.toUpperCase() : text;
  };
  return (row) => scratch.upTo(scratch.text(0, shorten(read(row))));
}

/** As in T-SQL, binary is taken to be text in the column's encoding already. */
function reinterpretingWriter(vector: Vector, output: Output, { type }: Wire): ValueWriter {
  const read = spanReader(vector);
  const unicode = isUnicode(type);
  return (row, at) => {
    const { memory, start, end } = read(row);
    let after = output.copy(at, memory, start, end);
    if (unicode && (end - start) % 2 === 1) output.view.setUint8(after++, 0);
    return after;
  };
}

/** XML in binary is UTF-8, or UTF-16 after a byte order mark. Its declaration would contradict the UTF-16 that we send. */
export function binaryXmlWriter(vector: Vector, output: Output): ValueWriter {
  const read = spanReader(vector);
  return (row, at) => {
    const { bytes } = read(row);
    const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
    output.reserve(at, bytes.length * 2);
    let text: string;
    try {
      text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    } catch {
      throw notConvertible("is binary that is not XML in UTF-8 or UTF-16");
    }
    return at + output.bytes.write(text.replace(/^<\?xml\s[^>]*\?>/, ""), at, "utf16le");
  };
}

/** Writes the text alone, without its framing. */
export function textWriter(vector: Vector, output: Output, wire: Wire): ValueWriter {
  if (familyOf(vector.type) === "binary") return reinterpretingWriter(vector, output, wire);
  const read = utf8Reader(vector);

  if (isUnicode(wire.type)) return (row, at) => writeUtf16(read(row), output, at);
  const name = codePageOf(wire.collation);
  if (name === "utf8") {
    return (row, at) => {
      const span = read(row);
      checkUtf8(span);
      return output.copy(at, span.memory, span.start, span.end);
    };
  }
  const page = CodePage.named(name);
  return (row, at) => {
    const span = read(row);
    if (isAsciiSpan(span)) return output.copy(at, span.memory, span.start, span.end);
    const end = writeUtf16(span, output, at);
    return page.narrow(output.view, at, end);
  };
}
