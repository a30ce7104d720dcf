// Readers of the values in a vector that are not null, each made once for a batch.
import { isUtf8 } from "node:buffer";
import { type ArrowType, valueBytes } from "../ipc/arrow-type.js";
import { invalidArrow } from "../ipc/message.js";
import { bitAt, readPosition, type Vector } from "../ipc/vector.js";
import { Span } from "./output.js";
import { invalidUtf8, notFinite } from "./value-errors.js";

export type Reader<T> = (row: number) => T;

/** An integer. It is a number wherever that is exact, so that most values need no allocation. */
export type Whole = number | bigint;

/** Arrow types that convert alike. */
export type Family =
  "null" | "exact" | "float" | "string" | "binary" | "uuid" | "date" | "time" | "timestamp" | "nested";

export function familyOf(type: ArrowType): Family {
  switch (type.kind) {
    case "bool":
    case "int":
    case "decimal":
    case "duration":
      return "exact";
    case "fixedBinary":
      return "binary";
    case "list":
    case "fixedList":
    case "struct":
    case "map":
    case "other":
      return "nested";
    case "dictionary":
      return familyOf(type.value);
    default:
      return type.kind;
  }
}

export function scaleOf(type: ArrowType): number {
  return type.kind === "decimal" ? type.scale : 0;
}

/** For the family "exact": a decimal comes without its point. */
export function wholeReader({ type, body, values }: Vector): Reader<Whole> {
  const { view } = body;
  if (type.kind === "bool") return (row) => bitAt(body, values, row);
  const bytes = valueBytes(type);
  const signed = type.kind !== "int" || type.signed;
  if (bytes === 1) return (row) => (signed ? view.getInt8(values + row) : view.getUint8(values + row));
  if (bytes === 2) {
    return (row) => (signed ? view.getInt16(values + row * 2, true) : view.getUint16(values + row * 2, true));
  }
  if (bytes === 4) {
    return (row) => (signed ? view.getInt32(values + row * 4, true) : view.getUint32(values + row * 4, true));
  }
  return (row) => {
    const at = values + row * bytes;
    const high = view.getInt32(at + 4, true);
    const sign = signed ? view.getInt32(at + bytes - 4, true) >> 31 : 0;
    let excess = (high >> 20) ^ sign;
    for (let word = 8; word < bytes; word += 4) excess |= view.getInt32(at + word, true) ^ sign;
    if (excess === 0) return high * 2 ** 32 + view.getUint32(at, true);
    let value = 0n;
    for (let word = bytes - 8; word >= 0; word -= 8)
      value = (value << 64n) | view.getBigUint64(at + word, true);
    return signed ? BigInt.asIntN(bytes * 8, value) : value;
  };
}

function halfToNumber(half: number): number {
  const exponent = (half >> 10) & 31;
  const fraction = half & 1023;
  const size =
    exponent === 31 ? Number.NaN : exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24;
  return half & 0x8000 ? -size : size;
}

/** Refuses NaN and the infinities, which no column takes. */
export function floatReader({ type, body: { view }, values }: Vector): Reader<number> {
  const bytes = valueBytes(type);
  return (row) => {
    const at = values + row * bytes;
    let value: number;
    if (bytes === 8) value = view.getFloat64(at, true);
    else value = bytes === 4 ? view.getFloat32(at, true) : halfToNumber(view.getUint16(at, true));
    if (!Number.isFinite(value)) throw notFinite();
    return value;
  };
}

export function badOffsets(): Error {
  return invalidArrow("a value's offsets point outside its data");
}

const INLINE_VIEW_BYTES = 12;

/** For strings, binaries and UUIDs. A string's bytes are not yet known to be UTF-8. */
export function spanReader({ type, body, values, data }: Vector): Reader<Span> {
  const { view } = body;
  const span = new Span(body);
  if (!("layout" in type)) {
    const bytes = valueBytes(type);
    return (row) => {
      span.start = values + row * bytes;
      span.end = span.start + bytes;
      return span;
    };
  }
  if (type.layout === "views") {
    return (row) => {
      const at = values + row * 16;
      const size = view.getInt32(at, true);
      if (size < 0) throw badOffsets();
      span.start = at + 4;
      if (size > INLINE_VIEW_BYTES) {
        const buffer = data[view.getInt32(at + 8, true)];
        const start = view.getInt32(at + 12, true);
        if (!buffer || start < 0 || start + size > buffer.length) throw badOffsets();
        span.start = buffer.offset + start;
      }
      span.end = span.start + size;
      return span;
    };
  }
  const [{ offset, length }] = data;
  const large = type.layout === "largeOffsets";

  return (row) => {
    const start = large ? readPosition(view, values + row * 8) : view.getInt32(values + row * 4, true);
    const end = large ? readPosition(view, values + row * 8 + 8) : view.getInt32(values + row * 4 + 4, true);
    if (start < 0 || end < start || end > length) throw badOffsets();
    span.start = offset + start;
    span.end = offset + end;
    return span;
  };
}

export function isAsciiSpan({ memory: { view }, start, end }: Span): boolean {
  let seen = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) seen |= view.getInt32(at, true);
  for (; at < end; at++) seen |= view.getUint8(at);
  return (seen & 0x80808080) === 0;
}

export function checkUtf8(span: Span): void {
  const isShortAscii = span.end - span.start < 256 && isAsciiSpan(span);
  if (!isShortAscii && !isUtf8(span.bytes)) throw invalidUtf8();
}

/** No number, date or GUID is this long, even with the blanks of a char column around it. */
const LONGEST_LITERAL = 8000;

/** Strings that are to be parsed, without the blanks around them. One that is far too long comes as "?". */
export function literalReader(vector: Vector): Reader<string> {
  const read = spanReader(vector);
  return (row) => {
    const span = read(row);
    checkUtf8(span);
    const { bytes } = span.memory;
    let { start, end } = span;
    while (start < end && bytes[start] === 0x20) start++;
    while (start < end && bytes[end - 1] === 0x20) end--;
    return end - start > LONGEST_LITERAL ? "?" : bytes.toString("latin1", start, end);
  };
}
