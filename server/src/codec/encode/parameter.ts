import { FerryError } from "../../errors.js";
import { type Collation, formatSqlType, type SqlType } from "../sql-type.js";
import type { Value } from "../value.js";
import { textIfMisread } from "./babelfish-decimals.js";
import { babelfishMomentWriter } from "./babelfish-moments.js";
import { parseDecimal } from "./decimal-text.js";
import { framed } from "./framing.js";
import { isInCalendar, Moment, parseIso, zoneNamed } from "./moment.js";
import { Output } from "./output.js";
import { wholeWriter } from "./to-number.js";
import { momentWriter } from "./to-temporal.js";
import { type Wire, wireOf } from "./wire.js";

export interface EncodedParameter {
  /** Such as decimal(7,2). */
  readonly declaration: string;
  /** TYPE_INFO and then the value, as in an RPC (MS-TDS 2.2.6.6). */
  readonly bytes: Uint8Array;
  /** Set if the value travels as text, in place of this type. */
  readonly standsFor?: string;
}

const WIDE_DECIMAL_BYTES = 17;
const EXAMPLES = { date: "2024-03-01", time: "13:45:00", timestamp: "2024-03-01T13:45:00" };

function invalid(problem: string): FerryError {
  return new FerryError("INVALID_REQUEST", `A parameter's value is not valid: ${problem}.`);
}

function encoded({ type, typeInfo }: Wire, value: Uint8Array): EncodedParameter {
  return { declaration: formatSqlType(type), bytes: Buffer.concat([typeInfo, value]) };
}

function fixed(type: SqlType, write: (view: DataView, at: number, wire: Wire) => void): EncodedParameter {
  const wire = wireOf(type, { wideDecimals: true });
  const { view, bytes } = new Output(0);
  view.setUint8(0, wire.width);
  write(view, 1, wire);
  return encoded(wire, bytes.subarray(0, 1 + wire.width));
}

/** Two sizes only, so that the server keeps few plans. */
function variable(
  name: "nvarchar" | "varbinary",
  value: Uint8Array,
  collation?: Collation,
): EncodedParameter {
  const length = value.length > 8000 ? "max" : name === "nvarchar" ? 4000 : 8000;
  const wire = wireOf({ name, length }, { collation });
  const output = new Output(value.length);
  const write = framed(wire, output, (_, at) => {
    output.bytes.set(value, at);
    return at + value.length;
  });
  return encoded(wire, output.bytes.subarray(0, write(0, 0)));
}

/** The parameter itself, or its text if it is a decimal that Babelfish would misread. */
export function forBabelfish(parameter: EncodedParameter, type: SqlType): EncodedParameter {
  const { buffer, byteOffset, length } = parameter.bytes;
  const text = textIfMisread(type, new DataView(buffer, byteOffset, length), length - WIDE_DECIMAL_BYTES);
  if (text === undefined) return parameter;
  return { ...variable("nvarchar", Buffer.from(text, "utf16le")), standsFor: parameter.declaration };
}

function decimal(text: string, babelfish: boolean): EncodedParameter {
  const parsed = text.length <= 100 ? parseDecimal(text) : undefined;
  const precision = parsed ? Math.max(String(parsed.value).replace("-", "").length, parsed.scale) : 0;
  if (!parsed || precision > 38) throw invalid("a decimal has up to 38 digits, such as -12.50");
  const type = { name: "decimal", precision, scale: parsed.scale } as const;
  const parameter = fixed(type, (view, at, wire) => wholeWriter(wire)(parsed.value, view, at));
  return babelfish ? forBabelfish(parameter, type) : parameter;
}

function temporal(kind: keyof typeof EXAMPLES, text: string, babelfish: boolean): EncodedParameter {
  const moment = new Moment();
  const parts = parseIso(text, moment);
  const matches = parts === kind || (kind === "timestamp" && parts === "date");
  if (!matches || (kind === "time" && moment.isInstant)) {
    throw invalid(`a ${kind} is ISO 8601 text, such as ${EXAMPLES[kind]}`);
  }
  if (/[.,]\d{7}0*[1-9]/.test(text)) throw invalid("SQL Server keeps at most 7 digits of a second");
  if (!isInCalendar(moment.seconds) || !isInCalendar(moment.seconds + moment.offset)) {
    throw invalid("it is outside the years 1 to 9999");
  }
  const scaled = kind === "time" ? kind : moment.isInstant ? "datetimeoffset" : "datetime2";
  const type: SqlType = kind === "date" ? { name: kind } : { name: scaled, scale: 7 };
  const writer = babelfish && kind === "time" ? babelfishMomentWriter : momentWriter;
  return fixed(type, (view, at) => writer(type, zoneNamed("UTC"))(moment, view, at));
}

/** A caller's value, exactly. `collation` is the connection's. */
export function encodeParameter(value: Value, collation: Collation, babelfish = false): EncodedParameter {
  switch (value.kind) {
    case "null":
      // Of all types, nvarchar converts implicitly to the most others.
      return encoded(wireOf({ name: "nvarchar", length: 4000 }, { collation }), Uint8Array.of(0xff, 0xff));
    case "bool":
      return fixed({ name: "bit" }, (view, at) => view.setUint8(at, value.value ? 1 : 0));
    case "int":
      if (BigInt.asIntN(64, value.value) !== value.value) throw invalid("an integer has at most 64 bits");
      return fixed({ name: "bigint" }, (view, at) => view.setBigInt64(at, value.value, true));
    case "float":
      if (!Number.isFinite(value.value)) throw invalid("SQL Server has no NaN or infinity");
      return fixed({ name: "float" }, (view, at) => view.setFloat64(at, value.value, true));
    case "string":
      return variable("nvarchar", Buffer.from(value.value, "utf16le"), collation);
    case "binary":
      return variable("varbinary", value.value, collation);
    case "decimal":
      return decimal(value.value, babelfish);
    default:
      return temporal(value.kind, value.value, babelfish);
  }
}
