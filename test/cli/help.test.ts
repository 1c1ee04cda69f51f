import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { COMMAND_NAMES, TASKS } from "../../src/cli/catalogue.js";
import { EXAMPLES } from "../../src/cli/examples.js";
import { buildProgram } from "../../src/cli/program.js";
import { cli } from "../support/cli.js";

const streams = { stdout: new PassThrough(), stderr: new PassThrough() };

const pathOf = (command) => (command.parent ? [...pathOf(command.parent), command.name()] : []);
const commandsUnder = (command) => command.commands.flatMap((inner) => [inner, ...commandsUnder(inner)]);
const wordsOf = (line) => line.match(/"[^"]*"|\S+/g).map((word) => word.replace(/^"(.*)"$/, "$1"));

/** Parses a command line, and stops where its command would run. */
async function commandOf(line) {
  const { program } = await buildProgram(wordsOf(line), streams);
  program.hook("preAction", (_program, command) => Promise.reject({ parsed: pathOf(command).join(" ") }));
  return program.parseAsync(wordsOf(line), { from: "user" }).catch((stop) => stop.parsed ?? Promise.reject(stop));
}

test("--help lists every command under a task", async () => {
  const { stdout } = await cli(["--help"]);
  const sections = [...stdout.matchAll(/^(?!Options|Example)(\w.*):\n((?: .*\n)+)/gm)];
  expect(sections.map(([, heading]) => heading)).toEqual(Object.keys(TASKS));
  const listed = sections.flatMap(([, , lines]) => lines.match(/(?<=^ {2})\S+/gm));
  expect(listed).toEqual([...COMMAND_NAMES, "help"]);
  const { program } = await buildProgram(COMMAND_NAMES, streams);
  expect(program.commands.map((command) => command.name())).toEqual(COMMAND_NAMES);
});

test("the help of every command and subcommand shows an example of it", async () => {
  const { program } = await buildProgram(COMMAND_NAMES, streams);
  for (const path of commandsUnder(program).map(pathOf)) {
    const { stdout } = await cli([...path, "--help"]);
    expect.soft(stdout).toMatch(new RegExp(`\\nExamples?:\\n  # .+\\n  topostore ${path.join(" ")}\\s`));
  }
});

test("every example is a valid command line", async () => {
  for (const [, line] of EXAMPLES) expect(`${line} `).toMatch(new RegExp(`^${await commandOf(line)} `));
  await expect(commandOf("undo cadastre 2 --force")).rejects.toThrow("unknown option");
  await expect(commandOf("field add cadastre parcels floors")).rejects.toThrow("required option");
});
