import { Command, Help, type HelpConfiguration } from "commander";
import { packageVersion } from "../db/package-files.js";
import { COMMAND_NAMES, type Commands, type Loader, TASKS } from "./catalogue.js";
import { Context, type Streams } from "./context.js";
import { gather } from "./options.js";
import { refuseRepeats } from "./repeats.js";

const FIRST_STEPS = `
Example:
  topostore import cadastre seeds/parcels.geojson
  topostore neighbors cadastre parcels/5

"topostore COMMAND --help" shows the options of a command, with examples.`;

const NAME_WIDTH = Math.max(...COMMAND_NAMES.map((name) => name.length));

/** Commands are listed by name alone, in a narrower column than the options, so that a summary fits on one line. */
const OVERVIEW: HelpConfiguration = {
  subcommandTerm: (command) => command.name(),
  formatItem: (term, width, description, help) =>
    Help.prototype.formatItem.call(help, term, term.startsWith("-") ? width : NAME_WIDTH, description, help),
};

/** The program lists all commands, but can run or explain only those that `words` name. */
export async function buildProgram(words: string[], streams: Streams): Promise<{ program: Command; context: Context }> {
  const program = newProgram(streams);
  const context = new Context(streams, program);
  const commands: Commands = {};
  const needed = new Set<Loader>();
  for (const [task, entries] of Object.entries(TASKS)) {
    program.commandsGroup(`${task}:`);
    for (const [name, [module, summary]] of Object.entries(entries)) {
      commands[name] = program.command(name).description(summary);
      if (words.includes(name)) needed.add(module);
    }
  }
  for (const load of needed) (await load()).define(commands, context);
  if (needed.size > 0) (await import("./examples.js")).addExamples(program.commands);
  refuseRepeats(program);
  // Set last, so that the commands do not inherit it.
  program.configureHelp(OVERVIEW);
  program.helpCommand("help [command]", "show the help of a command").addHelpText("after", FIRST_STEPS);
  return { program, context };
}

function newProgram(streams: Streams): Command {
  return new Command("topostore")
    .description("Stores map features as shared nodes, edges and faces in PostgreSQL.")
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
    .option("--json", "print the result as one JSON value, and nothing else")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => streams.stdout.write(text),
      writeErr: (text) => streams.stderr.write(text),
      outputError: () => undefined,
    })
    .exitOverride();
}
