// Seeded values of the types that a server has to convert, since a fault there may spare most values.
// The server compares what we wrote with its own reading of the same text, so no fault can hide behind our read.
import fc from "fast-check";
import { expect, test } from "vitest";
import { streamOf, types as t } from "../../server/src/codec/encode/testing/arrow-input.js";
import { useDatabase } from "../harness/database.js";
import { range } from "../harness/frames.js";
import { cellsOf, decimalText, isoText } from "./cells.js";
import { WRITE_METHODS } from "./needs.js";

const db = await useDatabase();
const ROWS = 60;

const between = (least, most) => fc.noBias(fc.bigInt(least, most));
const nanosAt = (year) => BigInt(Date.parse(`${year}-01-01T00:00:00Z`)) * 1_000_000n;
const moments = (from, to, digits) =>
  between(nanosAt(from), nanosAt(to)).map((nanos) => isoText(nanos, digits));
const decimals = (digits, scale) =>
  between(1n - 10n ** BigInt(digits), 10n ** BigInt(digits) - 1n).map((value) => decimalText(value, scale));

const SOURCES = {
  ...Object.fromEntries(
    [0, 2, 3, 5, 6].flatMap((n) => [
      [`time(${n})`, moments(1970, 1971, n).map((text) => text.slice(11))],
      [`datetime2(${n})`, moments("0001", 9999, n)],
      [`datetimeoffset(${n})`, moments("0002", 9999, n).map((text) => `${text}-09:30`)],
    ]),
  ),
  datetime: fc.tuple(moments(1753, 9999, 2), fc.constantFrom(0, 3, 7)).map((parts) => parts.join("")),
  smalldatetime: moments(1900, 2079, 0).map((text) => `${text.slice(0, -2)}00`),
  date: moments("0001", 9999, 0).map((text) => text.slice(0, 10)),
  money: decimals(18, 4),
  smallmoney: decimals(9, 4),
  "decimal(19,2)": decimals(19, 2),
  "decimal(38,30)": decimals(38, 30),
};
const COLUMNS = Object.entries(SOURCES).map(([type, source], k) => ({
  name: `c${k}`,
  type,
  texts: fc.sample(source, { seed: 20240301 + k, numRuns: ROWS }),
}));
const definitions = `id int, ${COLUMNS.map(({ name, type }) => `${name} ${type}`)}`;

const parsed = await db.table(definitions);
const literals = range(0, ROWS).map((id) => `(${id}, ${COLUMNS.map(({ texts }) => `'${texts[id]}'`)})`);
await db.exec(`INSERT INTO ${parsed} VALUES ${literals}`);

test.each(WRITE_METHODS)("values written by %s equal those that the server parses", async (writeMethod) => {
  const table = await db.table(definitions);
  const fields = Object.fromEntries(COLUMNS.map(({ name, texts }) => [name, [t.string, texts]]));
  await db.write(streamOf({ id: [t.int32, range(0, ROWS)], ...fields }), table, {
    mode: "append",
    writeMethod,
  });
  const sums = COLUMNS.map(({ name }) => `SUM(CASE WHEN a.${name} = b.${name} THEN 1 ELSE 0 END)`);
  const [equal] = await db.rows(`SELECT ${sums} FROM ${table} a JOIN ${parsed} b ON a.id = b.id`);
  expect(COLUMNS.map(({ type }, k) => [type, equal[k]])).toEqual(COLUMNS.map(({ type }) => [type, ROWS]));
});

test("a read gives the values that the server parsed", async () => {
  const { table } = await db.read({
    query: `SELECT * FROM ${parsed} ORDER BY id`,
    dateTimeOffsetAs: "string",
  });
  for (const [k, { type, texts }] of COLUMNS.entries()) expect(cellsOf(table, k + 1), type).toEqual(texts);
});

test.each([
  ["time(6)", "timeValue"],
  ["datetime", "timestampValue"],
  ["datetime2(6)", "timestampValue"],
  ["datetimeoffset(6)", "timestampValue"],
  ["decimal(38,30)", "decimalValue"],
])("a filter finds every %s by its value", async (sqlType, kind) => {
  const { name, texts } = COLUMNS.find(({ type }) => type === sqlType);
  const filter = { operator: "OPERATOR_IN", column: name, values: texts.map((text) => ({ [kind]: text })) };
  expect((await db.read({ dbtable: parsed }, { filter })).table.numRows).toBe(ROWS);
});
