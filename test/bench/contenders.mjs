import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter } from "node:path";
import { promisify } from "node:util";
import { buildCommand, builtFor, sparkHome } from "../setup/scala.mjs";
import { Peer } from "./peer.mjs";
import { FreeBcp } from "./peers/freebcp.mjs";
import { Child, fromRoot, startSidecar, startStandIn } from "./processes.mjs";

const run = ([program, ...words]) => promisify(execFile)(program, words, { cwd: fromRoot("") });
const COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies";

/** The version that test/wire compares bytes with. */
async function jdbcDriver() {
  const [pom, folder] = [fromRoot("test/wire/pom.xml"), fromRoot(".cache/wire")];
  const [, version] = /mssql-jdbc<\/artifactId>\s*<version>(.+?)</.exec(readFileSync(pom, "utf8"));
  const jar = `${folder}/mssql-jdbc-${version}.jar`;
  if (!existsSync(jar))
    await run(["mvn", "-q", "-B", "-f", pom, COPY_DEPENDENCIES, `-DoutputDirectory=${folder}`]);
  return jar;
}

async function startJava(folder, jars, name, { flags = [], words = [] } = {}) {
  const classPath = ["-cp", [folder, ...jars].join(delimiter)];
  const sources = [name, "Commands"].map((file) => fromRoot(`test/bench/peers/${file}.java`));
  const lint = ["-Xlint:all,-path,-classfile", "-Werror"];
  await run(["javac", "-proc:none", ...lint, ...classPath, "-d", folder, ...sources]);
  const settings = ["-Duser.timezone=UTC", "-XX:+UseParallelGC", ...flags];
  return Child.start(["java", ...settings, ...classPath, name, ...words]);
}

/** tedious makes objects for each value, and a large young generation collects them most cheaply. */
const ROOMY_HEAP = "--max-semi-space-size=64";
const SCALA = "2.12";
/** What spark-submit would open. */
const SPARK_OPENS = [
  "java.lang",
  "java.lang.invoke",
  "java.net",
  "java.nio",
  "java.util",
  "sun.nio.ch",
  "sun.util.calendar",
];

async function startSpark(folder, jar, format, options) {
  await run([process.execPath, "test/setup/spark.mjs", SCALA]);
  const flags = [
    "-Xmx4g",
    `-Djava.io.tmpdir=${folder}`,
    ...SPARK_OPENS.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
  ];
  const words = [format, ...Object.entries(options).map((pair) => pair.join("="))];
  return startJava(folder, [`${sparkHome(SCALA)}/jars/*`, jar], "SparkPeer", { flags, words });
}

const startSparkJdbc = async (folder, options) =>
  new Peer(await startSpark(folder, await jdbcDriver(), "jdbc", { fetchsize: 10_000, ...options }));

/** The Python client, talking to `address`. */
export const startClient = (address, server) => Peer.python("arrow_peers", ["sqlferry", address], server);

/** How to start each. `folder` holds the run's files. */
export const CONTENDERS = {
  async sqlferry() {
    const sidecar = await startSidecar();
    return startClient(sidecar.address, sidecar);
  },
  async transport(folder) {
    const server = await startStandIn("transport", folder);
    return startClient(server.greeting, server);
  },
  "mssql-python": () => Peer.python("arrow_peers", ["mssql-python"]),
  "mssql-jdbc": async (folder) => new Peer(await startJava(folder, [await jdbcDriver()], "JdbcPeer")),
  freebcp: async (folder) => new FreeBcp(folder),
  tedious: async () =>
    new Peer(await Child.start([process.execPath, ROOMY_HEAP, fromRoot("test/bench/peers/tedious.mjs")])),
  async "spark-sqlferry"(folder) {
    await run(buildCommand(SCALA));
    const { shaded } = builtFor(SCALA);
    const sidecar = await startSidecar();
    const options = { "sqlferry.address": sidecar.address, tableLock: true };
    return new Peer(await startSpark(folder, shaded, "sqlferry", options), sidecar);
  },
  // With this setting the driver turns Spark's batches of INSERTs into bulk copies.
  "spark-jdbc": (folder) =>
    startSparkJdbc(folder, {
      useBulkCopyForBatchInsert: true,
      bulkCopyForBatchInsertTableLock: true,
      batchsize: 100_000,
    }),
  // Without it: what Microsoft compared its own connector with.
  "spark-jdbc-inserts": (folder) => startSparkJdbc(folder, { batchsize: 10_000 }),
};

/** The transport reaches no database, and the endpoint discards only bulk loads. */
export const ONLY_AGAINST = { transport: "endpoint", "spark-jdbc-inserts": "server" };
