import type pg from "pg";
import type { Database } from "../../../db/database.js";
import { useOwnPath, withDatabase } from "../../../db/postgis.js";
import type { ReadOptions, Sink } from "../../../formats/source.js";
import { invalidArgument } from "../../../problems/problem.js";
import { findTable, readRelation } from "./read-table.js";
import { readTopology } from "./read-topology.js";

/** Data in PostGIS. `from` is its database: by default the store's own. */
export type PostgisSource = ({ table: string } | { query: string } | { postgisTopology: string }) & {
  from?: string | pg.Pool;
};

/** It is read from one snapshot, in a transaction that cannot write. */
export function readPostgis(own: Database, source: PostgisSource, sink: Sink, options: ReadOptions): Promise<void> {
  const { from, ...rest } = source;
  const given = Object.entries(rest).filter(([, value]) => value !== undefined);
  const [kind, name] = given[0] ?? [];
  if (given.length !== 1 || typeof name !== "string" || !["table", "query", "postgisTopology"].includes(kind)) {
    throw invalidArgument(
      "a source is neither a path, nor a stream, nor one thing in PostGIS",
      "Give one of { table }, { query } and { postgisTopology }, with { from } for another database.",
    );
  }
  return withDatabase(own, from, (database) =>
    database.read(undefined, async (session) => {
      await useOwnPath(session);
      if (kind === "postgisTopology") return readTopology(session, name, sink, options);
      const relation =
        kind === "table" ? await findTable(session, name) : { title: "the query", layer: "query", query: name };
      return readRelation(session, relation, sink, options);
    }),
  );
}
