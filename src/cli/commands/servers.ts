/** server and move */
import type { Command } from "commander";
import { Option } from "commander";
import type { MoveOptions, MoveResult, ServerInfo } from "../../index.js";
import { listSome } from "../../problems/wording.js";
import { DROP_SERVER_OPTIONS, MOVE_OPTIONS } from "../../requests/options/servers.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { formatTable } from "../text.js";

export function define(commands: Commands, context: Context): void {
  defineServer(commands.server, context);
  withOptions(commands.move, MOVE_OPTIONS)
    .argument("<dataset>")
    .option("--to <server>", 'the server that is to have it, or "hub"')
    .addOption(
      new Option("--abort", "give up an interrupted move, and let the dataset be written again").conflicts("to"),
    )
    .action(
      (name: string, { to, abort, ...options }: MoveOptions & { to?: string; abort?: true }, command: Command) => {
        if (to === undefined && !abort) command.error("name the server with --to");
        return context.withStore(async (store) => {
          const json = await (to === undefined ? store.abortMove(name, options) : store.move(name, to, options));
          context.warn(json.warnings);
          return { json, text: describeMove(json) };
        });
      },
    );
}

const describeMove = ({ dataset, from, to }: MoveResult): string =>
  from === to ? `${dataset} is on ${to}.` : `Moved ${dataset} from ${from} to ${to}.`;

function defineServer(server: Command, context: Context): void {
  server
    .command("add")
    .description("add an empty database as a server, or give a server a new URL")
    .argument("<name>")
    .argument("<url>", "a postgres:// URL that works both from here and from the hub")
    .argument("[replicas...]", "the URLs of its streaming replicas")
    .action((name: string, url: string, replicas: string[]) =>
      context.withStore(async (store) => {
        const json = await store.addServer(name, url, { replicas });
        return { json, text: `The server ${name} is at ${json.url}.` };
      }),
    );

  server
    .command("list")
    .description("list the servers with their datasets, and check that each answers")
    .action(() =>
      context.withStore(async (store) => {
        const json = await store.servers();
        return { json, text: describeServers(json), status: json.some(({ error }) => error) ? 1 : 0 };
      }),
    );

  withOptions(server.command("drop"), DROP_SERVER_OPTIONS)
    .description("have the hub forget a server that has no datasets")
    .argument("<name>")
    .action((name: string, options: { force?: true }) =>
      context.withStore(async (store) => {
        await store.dropServer(name, options);
        return { json: { server: name, dropped: true }, text: `Dropped the server ${name}.` };
      }),
    );
}

function describeServers(servers: ServerInfo[]): string {
  if (servers.length === 0) return "There is no server but the hub.";
  const rows = servers.map(({ name, url, replicas, datasets, error }) => [
    name,
    datasets.length > 0 ? listSome(datasets) : "",
    replicas.length,
    url,
    error?.message ?? "up",
  ]);
  return formatTable(["server", "datasets", "replicas", "url", "state"], rows);
}
