/** What release 0.1.0 stored, for the tests of a migration. */
import { readFileSync } from "node:fs";
import { brotliDecompressSync, constants } from "node:zlib";
import pg from "pg";
import { onTestFinished } from "vitest";
import { open } from "../../src/index.js";
import { newDatabase, projectPath } from "./database.js";

export const fixture = (name) => readFileSync(projectPath(`test/release/fixtures/0.1.0/${name}`));

export async function query(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

/** The URL of a database as 0.1.0 left it, after `statements`. */
export async function released(statements) {
  const url = await newDatabase("TEMPLATE template0");
  const params = { [constants.BROTLI_DECODER_PARAM_LARGE_WINDOW]: 1 };
  await query(url, brotliDecompressSync(fixture("server.sql.br"), { params }).toString());
  await query(url, `SET session_replication_role = replica; ${statements}`);
  return url;
}

export async function opened(url) {
  const store = await open(url);
  onTestFinished(() => store.close());
  return store;
}
