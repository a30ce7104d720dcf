import { expect, test } from "vitest";
import { canonicalOptions } from "../../server/src/options/options.js";
import { useDatabase } from "../harness/database.js";
import { useCommand } from "./command.js";

const db = await useDatabase();
const cli = useCommand(db);

/** The lines that stay on the screen. */
const screen = (output: string) =>
  output
    .split("\r\n")
    .slice(0, -1)
    .map((line) => line.split("\r").at(-1).replace("\x1b[K", ""));

const table = db.name();
cli.save("n.csv", `n,s\n${Array.from({ length: 30_000 }, (_, n) => `${n},word\n`).join("")}`);

test("load shows a bar with the rate and the time left, and leaves one line", async () => {
  const { code, stdout } = await cli.onTerminal(["load", "n.csv", "--table", table]).done;
  expect(stdout).toMatch(/\rLoading \[#+\.+\] +\d+% [\d,]+ rows, [\d,]+ rows\/s, \d+:\d\d left/);
  const summary = new RegExp(`^Loaded 30,000 rows into the new table ${table} in .+, [\\d,]+ rows/s\\.$`);
  expect([code, screen(stdout)]).toEqual([0, [expect.stringMatching(summary)]]);
});

test("so does export, unless it is told to be quiet", async () => {
  const args = ["export", "out.csv", "--table", table];
  const { stdout } = await cli.onTerminal(args).done;
  expect(stdout).toMatch(/\rExporting .*[\d,]+ rows, [\d,]+ rows\/s/);
  expect(screen(stdout)).toEqual([expect.stringMatching(/^Exported 30,000 rows to out.csv in /)]);
  expect(await cli.onTerminal([...args, "--quiet"]).done).toMatchObject({ code: 0, stdout: "" });
});

test("export keeps binary off the screen", async () => {
  const { code, stdout } = await cli.onTerminal(["export", "-", "-t", table, "--format", "parquet"]).done;
  expect([code, stdout]).toEqual([2, expect.stringContaining("Standard output is a terminal")]);
});

test("exec shows a table, and says what it left out", async () => {
  const sql = `SELECT n, s, NULL AS nothing FROM ${table} WHERE n > 8 ORDER BY n`;
  expect(screen((await cli.onTerminal(["exec", sql, "--max-rows", "2"]).done).stdout)).toEqual([
    " n  s     nothing",
    "--  ----  -------",
    " 9  word     NULL",
    "10  word     NULL",
    expect.stringContaining("Only the first 2 of 29,991 rows"),
    expect.stringMatching(/^29,991 rows in /),
  ]);
});

test("Ctrl-C, which also ends the program that feeds the pipe, rolls back", async () => {
  const target = await db.table("n int, s nvarchar(9)");
  const args = ["load", "-", "--table", target, "--mode", "append"];
  const { child, done, shows } = cli.onTerminal(args, {}, "trap : INT; (cat n.csv; sleep 600) |");
  await shows(/Loading 29,\d{3} rows|Loading 30,000 rows/);
  child.stdin.write("\x03");
  const { code, stdout } = await done;
  expect([code, screen(stdout).at(-1)]).toEqual([130, "sqlferry: Interrupted. The load was rolled back."]);
  expect(await db.count(target)).toBe(0);
});

test("Ctrl-C rolls back even if the pipe's end is seen together with it", async () => {
  const target = await db.table("n int, s nvarchar(9)");
  const args = ["load", "-", "--table", target, "--mode", "append"];
  // The feeder stops the command, ends the pipe, and only then lets it go on with a signal waiting.
  const feeder = `(cat n.csv; read go </dev/tty; pid=$(cat pid); kill -STOP $pid; exec >&-; kill -INT $pid; kill -CONT $pid)`;
  const { child, done, shows } = cli.onTerminal(args, {}, `${feeder} | sh -c 'echo $$ >pid; exec "$@"' sh`);
  await shows(/Loading 29,\d{3} rows|Loading 30,000 rows/);
  child.stdin.write("\n");
  const { code, stdout } = await done;
  expect([code, screen(stdout).at(-1)]).toEqual([130, "sqlferry: Interrupted. The load was rolled back."]);
  expect(await db.count(target)).toBe(0);
});

test("the password is asked for without echo, while data comes from a pipe", async () => {
  const { password } = canonicalOptions({ url: db.url }, () => {});
  const env = { SQLFERRY_URL: db.url.replace(password, "wrong") };
  const args = ["load", "-", "--table", db.name(), "--ask-password"];
  const { child, done, shows } = cli.onTerminal(args, env, "printf 'a\\nx\\n' |");
  await shows("Password: ");
  child.stdin.write(`${password}\r`);
  const { code, stdout } = await done;
  expect([code, screen(stdout)]).toEqual([0, ["Password: ", expect.stringMatching(/^Loaded 1 row /)]]);
});
