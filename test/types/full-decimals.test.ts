// Babelfish reads past the end of a decimal that has all 38 digits. The digits in `noise` are what it would find there.
import fc from "fast-check";
import { expect, test } from "vitest";
import { streamOf, types as t } from "../../server/src/codec/encode/testing/arrow-input.js";
import { useDatabase } from "../harness/database.js";
import { range } from "../harness/frames.js";
import { decimalText } from "./cells.js";
import { WRITE_METHODS } from "./needs.js";

const db = await useDatabase();
const ids = range(0, 900);
const full = fc.sample(fc.noBias(fc.bigInt(10n ** 37n, 10n ** 38n - 1n)), { seed: 38, numRuns: ids.length });
/** The first and last hundred are short, so that bulk copy takes them on every server. */
const unscaled = (id) => (id < 100 || id >= 800 ? BigInt(id + 1) : [0n, full[id], -full[id]][id % 3]);

test.each(WRITE_METHODS.flatMap((method) => [0, 18, 38].map((scale) => [scale, method])))(
  "each decimal(38,%i) that is written by %s is stored exactly",
  async (scale, writeMethod) => {
    const table = await db.table(`id int, noise nvarchar(60), d decimal(38,${scale})`);
    const texts = ids.map((id) => decimalText(unscaled(id), scale));
    const noise = ids.map((id) => "7".repeat(30 + (id % 30)));
    const stream = streamOf({ id: [t.int32, ids], noise: [t.string, noise], d: [t.string, texts] });
    await db.write(stream, table, { mode: "append", writeMethod });
    const stored = await db.rows(`SELECT CAST(d AS varchar(60)) FROM ${table} ORDER BY id`);
    expect(stored.flat()).toEqual(texts);
  },
);

test("as a parameter, such a value is exact, and is still a number", async () => {
  const table = await db.table("d decimal(38,0)");
  const { rowsAffected } = await db.client.call("Execute", {
    options: db.options(),
    sql: `INSERT INTO ${table} VALUES (@d + @d)`,
    parameters: [{ name: "d", value: { decimalValue: "1".repeat(38) } }],
  });
  expect(Number(rowsAffected)).toBe(1);
  expect(await db.rows(`SELECT CAST(d AS varchar(60)) FROM ${table}`)).toEqual([["2".repeat(38)]]);
});
