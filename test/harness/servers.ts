/** What each kind of server cannot do. Tests ask `db.lacks(...)`, and are never copied for a server. */
export const LACKS: Record<string, string[]> = {
  sandbox: [],
  sqlserver: ["fault injection"],
  babelfish: [
    "seventh digit", // It keeps times to the microsecond.
    "UTF-8 collations", // CREATE TABLE: collation "latin1_general_100_ci_as_sc_utf8" does not exist.
    "unassigned code points", // Byte 0x81 of WIN1252 "has no equivalent in encoding UTF8".
    "CLR types", // CREATE TABLE: geography and hierarchyid are "not currently supported".
    "code pages in CAST", // CAST(c AS varbinary) gives ?? for kana that SELECT c gives whole.
    "rowversion", // CREATE TABLE refuses it unless an escape hatch is set.
    "NOT NULL in results", // Describe gives a NOT NULL column of a table as nullable.
    "fault injection", // sp_sandbox_fault, which the Scala suites use.
    "many connections", // PostgreSQL takes 100 in all by default.
    "generated columns", // It has no period or graph columns.
    "bulk hints", // We leave out TABLOCK, which it ignores, and send INSERTs to fire triggers.
    "rights on joined updates", // UPDATE t ... FROM x AS t JOIN ... runs without the UPDATE right.
  ],
};
