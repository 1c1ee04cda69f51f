/** rule add, list and drop, and their exceptions */
import type { Command } from "commander";
import type { AddRuleOptions, ExceptionSpec, Rule, RuleException, RuleSpec } from "../../index.js";
import { listSome, plural } from "../../problems/wording.js";
import { EXCEPTION } from "../../requests/changeset.js";
import { EXCEPTION_OPTIONS } from "../../requests/options/writes.js";
import { RULES } from "../../rules/catalogue.js";
import { ADD_RULE_OPTIONS, RULE_OPTIONS } from "../../rules/options.js";
import { asArgument, nameRule } from "../../rules/violations.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { parseList, parseNumber, withOptions } from "../options.js";
import { formatTable, printable } from "../text.js";

const OTHER_LAYERS = { none: "", optional: "[OTHER_LAYERS]", required: "OTHER_LAYERS" };

export function define(commands: Commands, context: Context): void {
  const { rule } = commands;
  const kinds = Object.entries(RULES).map(
    ([name, kind]) => `  ${`${name} ${OTHER_LAYERS[kind.otherLayers]}`.padEnd(34)}${kind.meaning}`,
  );

  withOptions(rule.command("add"), { ...RULE_OPTIONS, ...ADD_RULE_OPTIONS })
    .description("add a rule, or list the violations if the data breaks it")
    .argument("<dataset>")
    .argument("<rule>")
    .argument("<layers>", "the layer that must obey the rule, or several with commas", parseList)
    .argument("[other-layers]", "the layers that the rule compares them with", parseList)
    .addHelpText("after", `\nRules:\n${kinds.join("\n")}`)
    .action(
      (
        name: string,
        kind: RuleSpec["rule"],
        layers: string[],
        otherLayers: string[] | undefined,
        given: Partial<RuleSpec> & AddRuleOptions,
      ) =>
        context.withDataset(name, async (dataset) => {
          const { acceptExisting, reason, author, lockTimeout, ...spec } = given;
          const added = await dataset.addRule(
            { rule: kind, layers, otherLayers, ...spec },
            { acceptExisting, reason, author, lockTimeout },
          );
          context.warn(added.warnings);
          if (!context.wantsJson && !acceptExisting) context.warn(added.findings);
          return {
            json: added,
            text: `Added rule ${added.id}, ${describe(added)}${acceptExisting ? `, with ${plural(added.exceptions, "exception")}` : ""}.`,
          };
        }),
    );

  rule
    .command("list")
    .description("list a dataset's rules")
    .argument("<dataset>")
    .action((name: string) =>
      context.withDataset(name, async (dataset) => {
        const rules = await dataset.rules();
        const rows = rules.map((each) => [each.id, describe(each), each.severity, each.exceptions]);
        return {
          json: rules,
          text: rows.length > 0 ? formatTable(["id", "rule", "severity", "exceptions"], rows) : "It has no rules.",
        };
      }),
    );

  rule
    .command("drop")
    .description("drop a rule, and its exceptions")
    .argument("<dataset>")
    .argument("<rule...>", "the rule's id or name; add its layers and its field if the name is ambiguous")
    .action((name: string, words: string[]) =>
      context.withDataset(name, async (dataset) => {
        const dropped = await dataset.dropRule(words.join(" "));
        return { json: dropped, text: `Dropped rule ${dropped.id}, ${describe(dropped)}.` };
      }),
    );

  addExceptionCommands(rule, context);
}

function addExceptionCommands(rule: Command, context: Context): void {
  withOptions(rule.command("except"), { ...EXCEPTION, ...EXCEPTION_OPTIONS })
    .description("allow one violation of a rule, as an exception")
    .argument("<dataset>")
    .argument("<rule...>", "the rule's id or name; add its layers and its field if the name is ambiguous")
    .action(
      (
        name: string,
        words: string[],
        { author, ...spec }: Omit<ExceptionSpec, "rule"> & { author?: string },
        command: Command,
      ) =>
        context.withDataset(name, async (dataset) => {
          if (!spec.at && spec.feature === undefined) command.error("name the violation with --at or --feature");
          const added = await dataset.addException({ rule: words.join(" "), ...spec }, { author });
          if (added[0]?.features.length === 0)
            context.note(
              "No feature breaks the rule there now. This covers a violation at a node there, and no line or area.",
            );
          return { json: added, text: exceptionTable(added) };
        }),
    );

  rule
    .command("exceptions")
    .description("list a dataset's exceptions")
    .argument("<dataset>")
    .action((name: string) =>
      context.withDataset(name, async (dataset) => {
        const exceptions = await dataset.exceptions();
        return { json: exceptions, text: exceptions.length > 0 ? exceptionTable(exceptions) : "It has no exceptions." };
      }),
    );

  rule
    .command("unexcept")
    .description("drop an exception that is no longer needed")
    .argument("<dataset>")
    .argument("<exception>", "the exception's id", parseNumber)
    .action((name: string, id: number) =>
      context.withDataset(name, async (dataset) => {
        await dataset.dropException(id);
        return { json: { exception: id, dropped: true }, text: `Dropped exception ${id}.` };
      }),
    );
}

function describe(rule: Rule): string {
  const { size, endsOnly, allowCrossings, values, min, max, pattern, exceptionsBy } = rule;
  const flags = Object.entries({ size, values, min, max, pattern }).map(
    ([flag, value]) => value !== undefined && `--${flag} ${asArgument(String(value))}`,
  );
  const words = [
    nameRule({ ...rule, other_layers: rule.otherLayers, options: rule }),
    ...flags,
    endsOnly && "--ends-only",
    allowCrossings && "--allow-crossings",
    exceptionsBy === "editor" && "--exceptions editor",
  ];
  return printable(words.filter(Boolean).join(" "));
}

const exceptionTable = (exceptions: RuleException[]): string =>
  formatTable(
    ["id", "rule", "features", "where", "reason", "author", "time"],
    exceptions.map(({ id, rule, features, location, reason, author, time }) => [
      id,
      rule,
      listSome(features, 3),
      location?.join(),
      reason,
      author,
      `${time.slice(0, 19)}Z`,
    ]),
  );
