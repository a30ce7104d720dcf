// Babelfish prints each decimal that it receives into 40 bytes, and parses that. A value that fills them has no
// terminator, so whatever lies after it becomes more digits: it is refused, or silently stored wrong. Text is safe.
import type { SqlType } from "../sql-type.js";
import { formatDecimal } from "./decimal-text.js";

const MOST_DIGITS = 38;
const LEAST_OF_MOST_DIGITS = 10n ** BigInt(MOST_DIGITS - 1);

export function mayBeMisread(type: SqlType): boolean {
  return "precision" in type && type.precision === MOST_DIGITS;
}

/** The text to send in place of a value that Babelfish would misread. At `at` are its sign and 16 bytes. */
export function textIfMisread(type: SqlType, view: DataView, at: number): string | undefined {
  if (!("precision" in type && mayBeMisread(type))) return undefined;
  const size = (view.getBigUint64(at + 9, true) << 64n) | view.getBigUint64(at + 1, true);
  const fills = size === 0n ? type.scale === MOST_DIGITS : size >= LEAST_OF_MOST_DIGITS;
  return fills ? formatDecimal(view.getUint8(at) === 0 ? -size : size, type.scale) : undefined;
}
