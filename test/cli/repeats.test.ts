import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { COMMAND_NAMES } from "../../src/cli/catalogue.js";
import { buildProgram } from "../../src/cli/program.js";
import { cli } from "../support/cli.js";

const streams = { stdout: new PassThrough(), stderr: new PassThrough() };
const newProgram = async () => (await buildProgram(COMMAND_NAMES, streams)).program;

const optionsOf = (command, path = []) => [
  ...command.options.filter(({ required }) => required).map((option) => ({ path, option })),
  ...command.commands.flatMap((child) => optionsOf(child, [...path, child.name()])),
];

test("every option that is given two values keeps both, or is refused", async () => {
  const options = optionsOf(await newProgram());
  expect(options.length).toBeGreaterThan(100);
  for (const { path, option } of options) {
    const program = await newProgram();
    const command = path.reduce((parent, name) => parent.commands.find((child) => child.name() === name), program);
    const values = option.argChoices?.slice(0, 2) ?? (/x,y/.test(option.flags) ? ["1,1", "2,2"] : ["1", "2"]);
    let outcome = "";
    try {
      command.parseOptions(values.flatMap((value) => [option.long, value]));
      outcome = String(command.getOptionValue(option.attributeName()));
    } catch (error) {
      outcome = error.message;
    }
    expect(
      [values.join(), `${option.long} is given more than once, but takes only one value`],
      path.join(" "),
    ).toContain(outcome);
  }
});

test.each([
  ["user add ana --role editor --dataset a --dataset=b", "--dataset is given more than once"],
  ["--db first info --db postgres://ana:secret@/second", "--db is given more than once"],
  ["undo a 1 -m one --message two", "--message is given more than once"],
  ["import a b.csv --id name --no-id", "--id and --no-id cannot both be given"],
  ["layer a b --no-adaptive --adaptive", "--no-adaptive and --adaptive cannot both be given"],
])("%s is refused", async (line, message) => {
  const { status, stderr } = await cli(line.split(" "));
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  expect(stderr).not.toContain("secret");
});

test("the same thing may be said twice", async () => {
  expect((await cli("profiles --json --json --db a --db a".split(" "))).status).toBe(0);
});
