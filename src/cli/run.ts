import { type Command, CommanderError } from "commander";
import { CODES, type Kind } from "../problems/codes.js";
import { TopostoreError } from "../problems/problem.js";
import { messageOf } from "../problems/wording.js";
import type { Streams } from "./context.js";
import { buildProgram } from "./program.js";
import { formatProblem } from "./text.js";

const EXIT_STATUS: Record<Kind, number> = { warning: 0, refusal: 1, finding: 1, violation: 1, input: 2, failure: 3 };

/** Runs one command line, and returns its exit status. */
export async function run(args: string[], streams: Streams): Promise<number> {
  const { program, context } = await buildProgram(args, streams);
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
