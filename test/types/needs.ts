/** The features of test/harness/servers.ts that a column's type and a value of it need, by what they look like. */
const NEEDS: [string, RegExp][] = [
  ["seventh digit", /:\d\d\.\d{6}[1-9]\b/],
  ["UTF-8 collations", /_UTF8/],
  ["unassigned code points", /\u0081/],
  ["rowversion", /rowversion/],
  ["CLR types", /hierarchyid|geography/],
];

export function lacksSomething(db, ...texts) {
  return NEEDS.some(([feature, sign]) => db.lacks(feature) && sign.test(texts.join(" ")));
}

export const WRITE_METHODS = ["bulk", "insert"];
