import { mayBeMisread } from "../codec/encode/babelfish-decimals.js";
import { bulkTypeName } from "../codec/encode/encoder.js";
import { describeColumns, type TableColumn } from "../database/catalog.js";
import type { InsertMethod, LoadMethod } from "../database/loaders.js";
import { canBulkCopy, insertBulk, insertValuesPrefix } from "../dialects/load-sql.js";
import { setIsolation } from "../dialects/session-sql.js";
import { quoteTable } from "../dialects/statement.js";
import { identityInsert } from "../dialects/table-sql.js";
import type { TableName } from "../options/names.js";
import type { Call } from "../workers/call.js";
import type { Session } from "../workers/session.js";
import type { LoadSpec } from "../workers/session-host.js";
import type { ArrowInput } from "./arrow-input.js";
import { feed, Lane } from "./feed.js";
import type { Job } from "./job.js";
import { makesTable, type Plan } from "./plan.js";
import { needing } from "./rights.js";

/** A load that any number of sessions can start. */
export interface Load {
  readonly spec: LoadSpec;
  readonly table: TableName;
  /** Plain INSERTs must ask before they give identity values. */
  readonly identityInsert: boolean;
}

/** Describes the load into the job's table, or into its `stage`. Either must exist by now. */
export async function describeLoad(session: Session, job: Job, plan: Plan, stage?: TableName): Promise<Load> {
  const { options } = job;
  const { server } = session;
  const table = stage ?? job.table;
  const planned = plan.mappings.map(({ column }) => column);
  // A table that we made has exactly the planned columns, and only the server knows their collations.
  const columns = stage || makesTable(plan) ? await describeColumns(session, table) : planned;
  const bindings = plan.mappings.map(({ field, column }, index) => ({
    field,
    column: { ...columns[index], name: column.name },
    rejectNull: rejectsNull(job, plan, column),
  }));
  const settings = { timeZone: job.timeZone, babelfish: server.kind === "babelfish" };
  // A stage is ours alone, and has no constraint, trigger or default.
  const hints = stage
    ? { ...options, tableLock: true, checkConstraints: false, fireTriggers: false, keepNulls: true }
    : options;
  const names = planned.map(({ name }) => name);
  const batchRows = options.batchsize || Number.MAX_SAFE_INTEGER;
  const bulk =
    options.writeMethod === "bulk" && canBulkCopy(server, table, planned, plan.isView && !stage, hints);
  const bulkColumns = bindings.map(({ column }, index) => ({
    name: column.name,
    typeName: bulkTypeName(column, settings),
    collationName: planned[index].collationName,
  }));
  const inserts: InsertMethod = {
    kind: "insert",
    prefix: insertValuesPrefix(table, names, options.tableLock && !stage),
    batchRows,
    keepNulls: hints.keepNulls,
  };
  const detour = settings.babelfish && planned.some(({ type }) => mayBeMisread(type)) ? inserts : undefined;
  const method: LoadMethod = bulk
    ? { kind: "bulk", statement: insertBulk(server, table, bulkColumns, hints), batchRows, detour }
    : inserts;
  return {
    spec: { schema: job.schema, bindings, settings, method },
    table,
    identityInsert: (!bulk || detour !== undefined) && !stage && planned.some(({ identity }) => identity),
  };
}

export function rejectsNull({ options }: Job, { keys }: Plan, column: TableColumn): boolean {
  const takesDefault = column.defaulted && !options.keepNulls && !column.identity;
  return keys.includes(column.name) || (!column.nullable && !takesDefault);
}

/** Call it before the transaction of a load that goes straight into the table. */
export async function applyIsolation(session: Session, { options }: Job): Promise<void> {
  if (options.mssqlIsolationLevel !== "READ_COMMITTED")
    await session.query(setIsolation(options.mssqlIsolationLevel));
}

export async function allowIdentityInsert(session: Session, table: TableName): Promise<void> {
  const allow = identityInsert(table, true);
  session.note(allow.sql);
  await needing(`ALTER on ${quoteTable(table)}`, session.query(allow));
}

export async function startLane(session: Session, load: Load): Promise<Lane> {
  if (load.identityInsert) await allowIdentityInsert(session, load.table);
  await session.call("startLoad", load.spec);
  return new Lane(session);
}

export function loading<T>({ table }: Load, step: Promise<T>): Promise<T> {
  const alter = "ALTER on it if bulk copy keeps identity values, or skips its constraints or triggers";
  return needing(`INSERT on ${quoteTable(table)}, and ${alter}`, step);
}

/** Sends the whole input over one session, inside its transaction, and gives the number of rows. */
export async function loadAll(call: Call, session: Session, load: Load, input: ArrowInput): Promise<number> {
  const lane = await startLane(session, load);
  await loading(
    load,
    feed(call, input, [lane]).then(() => lane.finish(call)),
  );
  return lane.rows;
}
