import { Command } from "commander";
import { packageVersion } from "../db/package-files.js";
import { type Commands, GROUPS } from "./catalogue.js";
import { Context, type Streams } from "./context.js";
import { gather } from "./options.js";
import { refuseRepeats } from "./repeats.js";

/** It lists all commands, but can run or explain only those that `words` name. */
export async function buildProgram(words: string[], streams: Streams): Promise<{ program: Command; context: Context }> {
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
      gather,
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
  const commands: Commands = {};
  for (const { summaries, load } of GROUPS) {
    for (const [name, summary] of Object.entries(summaries))
      commands[name] = program.command(name).description(summary);
    if (words.some((word) => Object.hasOwn(summaries, word))) (await load()).define(commands, context);
  }
  refuseRepeats(program);
  // Set last, so that the commands do not inherit it.
  program.configureHelp({ subcommandTerm: (command) => command.name() });
  return { program, context };
}
