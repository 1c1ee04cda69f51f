import { Command, CommanderError } from "commander";
import { packageVersion } from "../db/package-files.js";
import { CODES, type Kind } from "../problems/codes.js";
import { TopostoreError } from "../problems/problem.js";
import { messageOf } from "../problems/wording.js";
import { addAuditCommands } from "./commands/audits.js";
import { addDatasetCommands } from "./commands/datasets.js";
import { addEditCommands } from "./commands/edits.js";
import { addFileCommands } from "./commands/files.js";
import { addNavigationCommands } from "./commands/navigation.js";
import { addProfileCommands } from "./commands/profiles.js";
import { addQueryCommands } from "./commands/queries.js";
import { addRelationCommands } from "./commands/relations.js";
import { addRouteCommands } from "./commands/routes.js";
import { addRuleCommands } from "./commands/rules.js";
import { addServiceCommands } from "./commands/service.js";
import { Context, type Streams } from "./context.js";
import { formatProblem } from "./text.js";

const EXIT_STATUS: Record<Kind, number> = { warning: 0, refusal: 1, finding: 1, violation: 1, input: 2, failure: 3 };

/** Runs one command line, and returns its exit status. */
export async function run(args: string[], streams: Streams): Promise<number> {
  const program = new Command("topostore")
    .description("Keeps features as shared nodes, edges and faces in PostgreSQL.")
    .version(packageVersion())
    .option(
      "--db <url|directory>",
      "a postgres:// URL, or the directory of an embedded database (default: $TOPOSTORE_DB, then ./.topostore)",
    )
    .option(
      "--replica <url>",
      "a streaming replica to read from; may be repeated (default: $TOPOSTORE_REPLICAS)",
      (url, earlier: string[] = []) => [...earlier, url],
    )
    .option("--json", "print one JSON value and nothing else")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => streams.stdout.write(text),
      writeErr: (text) => streams.stderr.write(text),
      outputError: () => undefined,
    })
    .exitOverride();
  const context = new Context(streams, program);
  addFileCommands(program, context);
  addEditCommands(program, context);
  addQueryCommands(program, context);
  addRelationCommands(program, context);
  addNavigationCommands(program, context);
  addRouteCommands(program, context);
  addAuditCommands(program, context);
  addProfileCommands(program, context);
  addRuleCommands(program, context);
  addServiceCommands(program, context);
  addDatasetCommands(program, context);
  try {
    await program.parseAsync(args, { from: "user" });
    return context.status;
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return 0;
    const error = toTopostoreError(thrown, program);
    if (args.includes("--json")) streams.stdout.write(`${JSON.stringify({ error })}\n`);
    else {
      context.note(formatProblem(error));
      context.warn(error.findings?.slice(1).map(({ hint: _hint, ...finding }) => finding) ?? []);
    }
    if (process.env.TOPOSTORE_DEBUG && error.cause instanceof Error) context.note(String(error.cause.stack));
    return EXIT_STATUS[CODES[error.code].kind];
  }
}

function toTopostoreError(thrown: unknown, program: Command): TopostoreError {
  if (thrown instanceof TopostoreError) return thrown;
  if (thrown instanceof CommanderError) {
    const command = program.commands.find((known) => known.name() === program.args[0]);
    const message =
      thrown.code === "commander.help"
        ? "name a command"
        : thrown.message.replace(/^error: /, "").replaceAll("\n", " ");
    return new TopostoreError("invalid-argument", message, {
      hint: `See: topostore ${command ? `${command.name()} ` : ""}--help`,
    });
  }
  return new TopostoreError("internal-error", messageOf(thrown), {
    hint: "This is a fault in topostore. Please report it, with the output of the same command under TOPOSTORE_DEBUG=1.",
    cause: thrown,
  });
}
