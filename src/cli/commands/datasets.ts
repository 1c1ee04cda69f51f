/** create, info, drop, grant and migrate */

import type { CreateOptions, DatasetInfo, Store } from "../../index.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import { DROP_OPTIONS, GRANT_OPTIONS } from "../../requests/options/datasets.js";
import { CREATE_OPTIONS } from "../../requests/options/servers.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { formatProblem, formatTable, type Outcome, printable } from "../text.js";

export function define(commands: Commands, context: Context): void {
  const creating = commands.create.argument("<dataset>");
  withOptions(creating, CREATE_OPTIONS).action((name: string, options: CreateOptions) =>
    context.withStore(async (store) => {
      const info = await (await store.create(name, options)).info();
      return { json: info, text: `Created ${name} in ${printable(info.crs)}.` };
    }),
  );

  commands.info.argument("[dataset]").action((name: string | undefined) =>
    context.withStore(async (store) => {
      if (name !== undefined) {
        const info = await (await store.dataset(name)).info();
        return { json: info, text: describeDataset(info) };
      }
      return describeAll(store, context);
    }),
  );

  withOptions(commands.drop, DROP_OPTIONS)
    .argument("<dataset>")
    .option("-y, --yes", "do not ask for confirmation on a terminal")
    .action((name: string, { cascade, yes }: { cascade?: true; yes?: true }) =>
      context.withStore(async (store) => {
        if (context.isInteractive && !yes) await confirmDrop(context, (await store.dataset(name)).name, cascade);
        await store.drop(name, { cascade });
        return { json: { dataset: name, dropped: true }, text: `Dropped ${name}.` };
      }),
    );

  withOptions(commands.grant, GRANT_OPTIONS)
    .argument("<dataset>")
    .argument("<role>")
    .option("--revoke", "remove all of the role's rights, or with --write only the right to update")
    .action((name: string, role: string, { revoke, write }: { revoke?: true; write?: true }) =>
      context.withDataset(name, async (dataset) => {
        await (revoke ? dataset.revoke(role, { write }) : dataset.grant(role, { write }));
        const deed = !write ? "read" : revoke ? "update" : "read and update";
        return {
          json: { dataset: name, role, granted: !revoke, write },
          text: `${printable(role)} can ${revoke ? "no longer" : "now"} ${deed} ${name}.`,
        };
      }),
    );

  commands.migrate.action(() =>
    context.withStore(async (store) => {
      const [{ migrated }, servers] = [store, await store.migrateServers()];
      const lines = servers.map(
        ({ server, error, ...own }) => `${server}: ${error ? formatProblem(error) : describeMigration(own)}`,
      );
      return {
        json: { ...migrated, ...(servers.length > 0 && { servers }) },
        text: [describeMigration(migrated), ...lines].join("\n"),
        status: servers.some(({ error }) => error) ? 1 : 0,
      };
    }),
  );
}

const describeMigration = ({ applied = [], version }: Partial<Store["migrated"]>): string =>
  `${applied.length > 0 ? `Ran ${plural(applied.length, "migration")}` : "Nothing to do"}. The database is at version ${version}.`;

const OF_ONE_SERVER = ["database-unavailable", "database-newer", "access-denied", "unknown-dataset"];

/** A dataset whose server is down is reported, and holds up no other. */
async function describeAll(store: Store, context: Context): Promise<Outcome> {
  const all: DatasetInfo[] = [];
  let status = 0;
  for (const dataset of await store.datasets()) {
    try {
      all.push(await dataset.info());
    } catch (error) {
      if (!(error instanceof TopostoreError) || !OF_ONE_SERVER.includes(error.code)) throw error;
      context.note(`${dataset.name}: ${formatProblem(error)}`);
      status = 1;
    }
  }
  const hasServers = all.some(({ server }) => server);
  const rows = all.map(({ name, server = "hub", srid, nodes, edges, faces, layers }) => [
    name,
    ...(hasServers ? [server] : []),
    ...[srid, nodes, edges, faces],
    listSome(layers.map((layer) => layer.name)),
  ]);
  const columns = ["dataset", ...(hasServers ? ["server"] : []), "srid", "nodes", "edges", "faces", "layers"];
  return { json: all, text: all.length + status > 0 ? formatTable(columns, rows) : "There are no datasets.", status };
}

async function confirmDrop(context: Context, name: string, cascade?: true): Promise<void> {
  const more = cascade ? ", and all that depends on it" : "";
  context.note(`This deletes the dataset ${name} for good, with its history and its users' roles${more}.`);
  if ((await context.ask("Type its name to drop it: ")).trim() === name) return;
  throw invalidArgument(
    `the answer was not "${name}", so nothing was dropped`,
    "Type the name as it is. In a script, pass --yes.",
  );
}

function describeDataset(info: DatasetInfo): string {
  const facts = (
    [
      "name",
      "server",
      "moving",
      "profile",
      "storage",
      "cover",
      "extent",
      "crs",
      "resolution",
      "tolerance",
      "curveTolerance",
      "z",
      "zTolerance",
      "planarity",
      "changeset",
      "nodes",
      "edges",
      "faces",
      "solids",
    ] as const
  ).flatMap((fact) =>
    info[fact] === undefined || (fact === "zTolerance" && (info.z === "none" || info.planarity))
      ? []
      : `${fact.replace("Tolerance", " tolerance").padEnd(17)}${printable(String(info[fact]))}`,
  );
  for (const { layer = "all layers", approvals } of info.protection ?? [])
    facts.push(`${"protected".padEnd(17)}${layer}, with ${plural(approvals, "approval")}`);
  const rows = info.layers.map((layer) => [
    layer.derived
      ? `${layer.name} (from ${layer.derived.from})`
      : layer.register
        ? `${layer.name} (register)`
        : layer.name,
    layer.features,
    listSome(layer.fields.map((field) => field.name)),
  ]);
  return [...facts, ...(rows.length > 0 ? ["", formatTable(["layer", "features", "fields"], rows)] : [])].join("\n");
}
