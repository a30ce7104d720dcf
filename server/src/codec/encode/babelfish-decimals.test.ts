import { expect, test } from "vitest";
import { streamOf, types as t } from "./testing/arrow-input.js";
import { encoderFor, messagesOf } from "./testing/encode-stream.js";

const nines = (count) => "9".repeat(count);
const zeros = (count) => "0".repeat(count);

function open(sqlType, texts, babelfish = true) {
  const [schema, batch] = messagesOf(streamOf({ c: [t.string, texts] }));
  return encoderFor(schema, [sqlType], { babelfish }).open(batch);
}

test.each([
  ["decimal(38,0)", `1${zeros(37)}`, true],
  ["decimal(38,0)", nines(37), false],
  ["decimal(38,18)", `-${nines(20)}.${nines(18)}`, true],
  ["decimal(38,18)", `-${nines(19)}.${nines(18)}`, false],
  ["numeric(38,38)", `0.1${zeros(37)}`, true],
  ["decimal(38,38)", `0.0${nines(37)}`, false],
  ["decimal(38,38)", `0.${zeros(38)}`, true],
  ["decimal(38,37)", "0", false],
])("as a %s, %s goes to Babelfish as text: %s", (sqlType, text, asText) => {
  const [[parameter]] = open(sqlType, [text]).parameters(0, 1, 0);
  expect(parameter.standsFor).toBe(asText ? sqlType : undefined);
  expect(parameter.bytes.includes(Buffer.from(text, "utf16le")) && text !== "0").toBe(asText);
  const [[elsewhere]] = open(sqlType, [text], false).parameters(0, 1, 0);
  expect(elsewhere.declaration).toBe(sqlType);
});

test("only the rows from the first such value to the last must avoid bulk copy", () => {
  const batch = open("decimal(38,0)", ["1", null, nines(38), "2", nines(38), "3"]);
  expect(batch.misread(0, 6, 0)).toEqual([2, 5]);
  expect(batch.misread(3, 6, 0)).toEqual([4, 5]);
  expect(batch.misread(0, 2, 0)).toEqual([2, 2]);
});
