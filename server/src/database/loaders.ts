import type { EncodableBatch, Encoder } from "../codec/encode/encoder.js";
import type { Statement } from "../dialects/statement.js";
import type { Connection } from "./connection.js";
import { PacketType } from "./packet-channel.js";
import type { NamedParameter } from "./requests.js";

/** Sends rows into one table, inside a transaction that is not its own. */
export interface Loader {
  /** Rows `from` to `to` of a batch whose first row is `firstRow` of the stream. */
  add(batch: EncodableBatch, from: number, to: number, firstRow: number): Promise<void>;
  /** Gives what the server printed meanwhile. */
  finish(): Promise<string[]>;
}

interface BulkMethod {
  readonly kind: "bulk";
  readonly statement: Statement;
  readonly batchRows: number;
  /** For the rows that the server would misread in bulk, if there can be any. */
  readonly detour?: InsertMethod;
}

export interface InsertMethod {
  readonly kind: "insert";
  readonly prefix: string;
  readonly batchRows: number;
  readonly keepNulls: boolean;
}

export type LoadMethod = BulkMethod | InsertMethod;

/** Each kind of loader takes more rows after it has finished. */
export function createLoader(connection: Connection, encoder: Encoder, method: LoadMethod): Loader {
  if (method.kind === "insert") return insertLoader(connection, method);
  const bulk = bulkLoader(connection, encoder, method);
  return method.detour ? withDetour(bulk, insertLoader(connection, method.detour)) : bulk;
}

function withDetour(bulk: Loader, inserts: Loader): Loader {
  return {
    async add(batch, from, to, firstRow) {
      const [start, end] = batch.misread(from, to, firstRow);
      await bulk.add(batch, from, start, firstRow);
      if (start === end) return;
      await bulk.finish();
      await inserts.add(batch, start, end, firstRow);
      await inserts.finish();
      await bulk.add(batch, end, to, firstRow);
    },
    finish: async () => [...(await bulk.finish()), ...(await inserts.finish())],
  };
}

function bulkLoader(connection: Connection, encoder: Encoder, method: BulkMethod): Loader {
  const messages = new Set<string>();
  let rowsInBatch = 0;

  async function endBatch(): Promise<void> {
    await connection.writeDone(encoder.done);
    for (const message of (await connection.finish()).messages) messages.add(message);
    rowsInBatch = 0;
  }

  return {
    async add(batch, from, to, firstRow) {
      for (let at = from; at < to; ) {
        if (rowsInBatch === 0) {
          await connection.query(method.statement);
          connection.begin(PacketType.BULK_LOAD);
          await connection.write(encoder.columnMetadata);
        }
        const count = Math.min(to - at, method.batchRows - rowsInBatch);
        for (const bytes of batch.rows(at, at + count, firstRow)) await connection.write(bytes);
        at += count;
        rowsInBatch += count;
        if (rowsInBatch === method.batchRows) await endBatch();
      }
    },
    async finish() {
      if (rowsInBatch > 0) await endBatch();
      return [...messages];
    },
  };
}

/** SQL Server takes 1,000 rows in one VALUES, and 2,100 parameters in one call. */
const MAX_INSERT_ROWS = 1000;
const MAX_INSERT_PARAMETERS = 2000;
const MAX_INSERT_BYTES = 4 << 20;

function insertLoader(connection: Connection, method: InsertMethod): Loader {
  const messages = new Set<string>();
  // As in bulk copy, a NULL takes the column's default unless it is to be kept.
  const absent = method.keepNulls ? "NULL" : "DEFAULT";
  let tuples: string[] = [];
  let parameters: NamedParameter[] = [];
  let bytes = 0;

  async function flush(): Promise<void> {
    if (tuples.length === 0) return;
    const outcome = await connection.runEncoded(method.prefix + tuples.join(","), parameters);
    for (const message of outcome.messages) messages.add(message);
    [tuples, parameters, bytes] = [[], [], 0];
  }

  return {
    async add(batch, from, to, firstRow) {
      for (const row of batch.parameters(from, to, firstRow)) {
        const full =
          tuples.length >= Math.min(method.batchRows, MAX_INSERT_ROWS) || bytes >= MAX_INSERT_BYTES;
        if (full || parameters.length + row.length > MAX_INSERT_PARAMETERS) await flush();
        const cells = row.map((value) => {
          if (!value) return absent;
          const name = `@p${parameters.length}`;
          parameters.push({ name, ...value });
          bytes += value.bytes.length;
          return value.standsFor ? `CAST(${name} AS ${value.standsFor})` : name;
        });
        tuples.push(`(${cells.join(",")})`);
      }
    },
    async finish() {
      await flush();
      return [...messages];
    },
  };
}
