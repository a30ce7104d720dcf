// A column's values as RPC parameters, for plain INSERTs.
import type { ArrowType } from "../ipc/arrow-type.js";
import type { Vector } from "../ipc/vector.js";
import { formatSqlType, isCharacterType, type SqlColumn, type SqlType } from "../sql-type.js";
import type { Output } from "./output.js";
import { type EncodedParameter, forBabelfish } from "./parameter.js";
import { planColumn, type Target, variantBaseType } from "./plan.js";
import { familyOf, type Reader } from "./read-values.js";
import { compileCell } from "./row-writer.js";
import { isUnicode, sentType, type Wire, wireOf } from "./wire.js";

export type ParameterColumn = (vector: Vector, output: Output) => Reader<EncodedParameter | null>;

function isNullCell({ view }: Output, { framing }: Wire): boolean {
  if (framing === "byte") return view.getUint8(0) === 0;
  return framing === "short" ? view.getInt16(0) === -1 : view.getInt32(0) === -1;
}

/**
 * A varchar parameter has the database's code page, not the column's. So such a value is checked against the
 * column, and then travels in a type that loses nothing.
 */
function losslessType(source: ArrowType, type: SqlType): SqlType | undefined {
  if (!isCharacterType(type) || isUnicode(type) || !("length" in type)) return undefined;
  if (familyOf(source) === "binary") return { name: "varbinary", length: type.length };
  return { name: "nvarchar", length: type.length !== "max" && type.length <= 4000 ? type.length : "max" };
}

export function compileParameterColumn(
  source: ArrowType,
  column: SqlColumn,
  target: Target,
): ParameterColumn {
  const base = column.type.name === "sql_variant" ? variantBaseType(source) : column.type;
  const compile = (type: SqlType) => {
    const wire = wireOf(type, { collation: column.collation, wideDecimals: true });
    return { wire, bind: compileCell(planColumn(source, { ...target, type: base, wire })) };
  };
  const own = sentType(base, target.babelfish);
  const lossless = losslessType(source, own);
  const checked = lossless && compile(own);
  const { wire, bind } = compile(lossless ?? own);
  const declaration = formatSqlType(wire.type);
  return (vector, output) => {
    const check = checked?.bind(vector, output);
    const write = bind(vector, output);
    return (row) => {
      check?.(row, 0);
      const end = write(row, 0);
      if (isNullCell(output, wire)) return null;
      const parameter = { declaration, bytes: Buffer.concat([wire.typeInfo, output.bytes.subarray(0, end)]) };
      return target.babelfish ? forBabelfish(parameter, wire.type) : parameter;
    };
  };
}
