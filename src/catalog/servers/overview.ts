/** The datasets of all servers, for lists that a server which is down must not hold up. */
import { setTimeout as sleep } from "node:timers/promises";
import { type Listed, listDatasets } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import { problemOf } from "./upkeep.js";

/** How long a list waits for one server. */
const GLANCE_MS = 3000;

/** It asks only the hub. */
export async function allDatasets(database: Database): Promise<Listed[]> {
  const datasets = await database.at(undefined).read(undefined, listDatasets);
  for (const { name, server } of datasets) database.directory.note(name, server);
  return datasets;
}

/** Undefined if a server fails, or does not answer soon. */
export async function glance<T>(asking: Promise<T>): Promise<T | undefined> {
  const answer = asking.catch((error: unknown) => void problemOf(error));
  return Promise.race([answer, sleep(GLANCE_MS, undefined, { ref: false })]);
}

/** Adds what their servers know to datasets of the hub's list. One whose server is down stays as it is. */
export async function describeListed(database: Database, datasets: Listed[]): Promise<Listed[]> {
  const servers = [...new Set(datasets.flatMap(({ server }) => server ?? []))];
  const lists = await Promise.all(servers.map((server) => glance(database.on(server).read(undefined, listDatasets))));
  return datasets.map((listed) => ({
    ...listed,
    ...lists[servers.indexOf(listed.server ?? "")]?.find(({ name }) => name === listed.name),
  }));
}
