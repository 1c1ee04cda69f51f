/** From what a user names, to where connections come from. */
import type pg from "pg";
import { invalidArgument } from "../problems/problem.js";
import { Cluster } from "./cluster.js";
import { embeddedConnector } from "./embedded/connector.js";
import { type Connector, isServerUrl, poolConnector, serverConnector } from "./server.js";

export interface TargetOptions {
  /** The URLs of streaming replicas. */
  replicas?: string[];
  /** Called if a new embedded database must be made, which takes a while. */
  onCreate?: (directory: string) => void;
}

const URL_FORM = "postgres://USER:PASSWORD@HOST:PORT/DATABASE";

export function connectorFor(target: string | pg.Pool, { replicas = [], onCreate }: TargetOptions): Connector {
  const hint = `Name each server as ${URL_FORM}.`;
  if (typeof target === "string" && !isServerUrl(target)) {
    checkDirectory(target);
    if (replicas.length > 0) throw invalidArgument("an embedded database has no replicas", hint);
    return embeddedConnector(target, onCreate);
  }
  if (!replicas.every(isServerUrl)) throw invalidArgument("a replica is not a postgres:// URL", hint);
  const primary = typeof target === "string" ? serverConnector(target) : poolConnector(target);
  return replicas.length > 0 ? new Cluster([primary, ...replicas.map(serverConnector)]) : primary;
}

/** A misspelt URL must not become the name of a new directory. */
function checkDirectory(path: string): void {
  if (!/^$|:\/\/|^(PG|postgres(ql)?):|\b(host|dbname)=/i.test(path)) return;
  throw invalidArgument(
    "the database is neither a postgres:// URL nor a directory",
    `Write ${URL_FORM}, or the path of a directory.`,
  );
}
