// A database that costs almost nothing, so that a loader's own cost shows. It prints its JDBC URL.
//
// It ends TLS and passes each request to a sandbox, except for tables named NAME_xCOUNT, which the caller
// creates with the columns of NAME. Rows that are bulk loaded into one are discarded, and a SELECT of all of
// one replays the rows of NAME, COUNT times. Neither table may change once it has been used.
//
// Each line on its input is answered with the number of bytes discarded so far.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";
import { startSandbox } from "../../../dist/sandbox/index.js";
import { makeCertificate } from "../../../dist/sandbox/tds/certificate.js";
import { spareFullCollections } from "../../../dist/src/cli/heap.js";
import { PACKET, Wire } from "./wire.mjs";

spareFullCollections();

const ENCRYPTION = { option: 1, on: 1, notSupported: 2 };
/** SQL Server grants an encrypted connection no more. */
const MOST_PACKET_BYTES = 16384;
const DONE = Buffer.from("fd000000000000000000000000", "hex");
/** The start of the ENVCHANGE that announces a transaction, which an implicit one puts in any answer. */
const TRANSACTION_BEGUN = Buffer.from("e30b000808", "hex");
const DISCARDED = /^\s*insert\s+bulk\s+[^\s(]*_x\d+\b/i;
const MAY_CHANGE = /(create|drop|alter)\s+table|insert\s|begin\s+tran|commit|rollback/i;
const REPLAYED = /^\s*select\s(?!top\b).*\sfrom\s+(?:\S+\.)?["[]?(\w+)_x(\d+)["\]]?[\s;]*$/is;

const [sandbox, certificate] = await Promise.all([startSandbox(), makeCertificate()]);
const recordings = new Map();
const remembered = new Map();
let discardedBytes = 0;

/** MS-TDS 2.2.6.5. */
function setEncryption(prelogin, value) {
  for (let at = 0; prelogin[at] !== 0xff; at += 5) {
    if (prelogin[at] === ENCRYPTION.option) prelogin[prelogin.readUInt16BE(at + 1)] = value;
  }
  return prelogin;
}

async function ask(database, { type, status, payload }) {
  await database.send(type, [payload], status);
  return (await database.receive()).payload;
}

async function logIn(client, database) {
  const prelogin = await client.receive();
  setEncryption(prelogin.payload, ENCRYPTION.notSupported);
  const sent = client.send(PACKET.response, [setEncryption(await ask(database, prelogin), ENCRYPTION.on)]);
  client.startTls(certificate.context);
  await sent;
  const login = await client.receive();
  const packetSize = Math.min(login.payload.readUInt32LE(8) || 4096, MOST_PACKET_BYTES);
  login.payload.writeUInt32LE(packetSize, 8);
  await client.send(PACKET.response, [await ask(database, login)]);
  client.packetSize = database.packetSize = packetSize;
}

/** The COLMETADATA token of a table, and its rows' tokens. */
async function record(database, headers, table) {
  const tokens = async (sql) => {
    const payload = Buffer.concat([headers, Buffer.from(sql, "utf16le")]);
    return (await ask(database, { type: PACKET.batch, payload })).subarray(0, -DONE.length);
  };
  const metadata = await tokens(`SELECT TOP 0 * FROM ${table}`);
  return { metadata, rows: (await tokens(`SELECT * FROM ${table}`)).subarray(metadata.length) };
}

/** The sandbox's answer for the empty table, with the recorded rows after its COLMETADATA. */
function withRows(answer, { metadata, rows }, count) {
  const start = answer.indexOf(metadata);
  if (start < 0) return [answer];
  const end = start + metadata.length;
  return [answer.subarray(0, end), ...Array(count).fill(rows), answer.subarray(end)];
}

/** The headers of a request (MS-TDS 2.2.5.3), and its T-SQL. Of an RPC, only a SELECT in ASCII is found. */
function parse({ type, payload }) {
  if (type !== PACKET.batch && type !== PACKET.rpc) return { sql: "" };
  const headers = payload.subarray(0, payload.readUInt32LE());
  if (type === PACKET.batch) return { headers, sql: payload.toString("utf16le", headers.length) };
  const start = payload.indexOf(Buffer.from("SELECT ", "utf16le"));
  return { headers, sql: start < 0 ? "" : /^[ -~]*/.exec(payload.toString("utf16le", start))[0] };
}

/** The sandbox takes tens of milliseconds over its catalog, so what it says about NAME_xCOUNT is remembered. */
async function askOnce(database, request, headers) {
  const body = request.payload.toString("latin1", headers?.length);
  const text = body.replaceAll("\0", "");
  if (!/_x\d+/.test(text) || MAY_CHANGE.test(text)) return ask(database, request);
  const key = [request.type, request.status, body].join();
  const response = remembered.get(key) ?? (await ask(database, request));
  if (!response.includes(TRANSACTION_BEGUN)) remembered.set(key, response);
  return response;
}

async function answer(client, database, request) {
  const { headers, sql } = parse(request);
  if (DISCARDED.test(sql)) {
    const rows = client.discard();
    await client.send(PACKET.response, [DONE]);
    const bytes = await rows;
    discardedBytes += bytes;
    return [DONE];
  }
  const response = await askOnce(database, request, headers);
  const [, table, count] = REPLAYED.exec(sql) ?? [];
  if (!table) return [response];
  if (!recordings.has(table)) recordings.set(table, await record(database, headers, table));
  return withRows(response, recordings.get(table), Number(count));
}

async function serve(socket) {
  const behind = connect(sandbox.port, "127.0.0.1");
  socket.on("close", () => behind.destroy());
  behind.on("close", () => socket.destroy());
  const [client, database] = [new Wire(socket), new Wire(behind)];
  try {
    await logIn(client, database);
    for (;;) await client.send(PACKET.response, await answer(client, database, await client.receive()));
  } catch (error) {
    if (!socket.destroyed && !behind.destroyed) console.error(error);
    socket.destroy();
  }
}

const server = createServer(serve);
await once(server.listen(0, "127.0.0.1"), "listening");
console.log(sandbox.url.replace(`:${sandbox.port};`, `:${server.address().port};`));
createInterface(process.stdin).on("line", () => console.log(discardedBytes));
