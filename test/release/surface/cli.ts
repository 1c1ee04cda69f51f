/** Each command with its arguments and options, without the wording of their help. */
import { COMMAND_NAMES } from "../../../src/cli/catalogue.js";
import { buildProgram } from "../../../src/cli/program.js";

const choicesOf = ({ argChoices }) => (argChoices ? ` (${argChoices.join("|")})` : "");

function argumentOf(argument) {
  const name = `${argument.name()}${argument.variadic ? "..." : ""}${choicesOf(argument)}`;
  return argument.required ? `<${name}>` : `[${name}]`;
}

function linesOf(command, path) {
  const words = [...path, command.name()];
  const options = command.options.map(
    (option) => `  ${option.flags}${choicesOf(option)}${option.mandatory ? " required" : ""}`,
  );
  return [
    [...words, ...command.registeredArguments.map(argumentOf)].join(" "),
    ...options.sort(),
    ...command.commands.toSorted((a, b) => (a.name() < b.name() ? -1 : 1)).flatMap((inner) => linesOf(inner, words)),
  ];
}

export async function describeCommands() {
  const { program } = await buildProgram(COMMAND_NAMES, process);
  return linesOf(program, []).join("\n");
}
