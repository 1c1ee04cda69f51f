/** field and layer */
import { type Command, Option } from "commander";
import type { Dataset, DropFieldOptions, EditResult, FieldOptions, IndexOptions, LayerOptions } from "../../index.js";
import { LAYER_OPTIONS } from "../../requests/options/datasets.js";
import { INDEX_OPTIONS, PURGE_OPTIONS, TYPE_OPTIONS } from "../../requests/options/schema.js";
import { WRITE_OPTIONS, type WriteOptions } from "../../requests/options/writes.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import type { Outcome } from "../text.js";
import { describeEdit } from "./edits.js";

export function define(commands: Commands, context: Context): void {
  addFields(commands.field, context);
  addLayer(commands.layer, context);
}

function outcomeOf(context: Context, result: EditResult): Outcome {
  context.warn(result.warnings);
  return { json: result, text: result.schema ? describeEdit(result) : "It is so already, and nothing was changed." };
}

function addFields(field: Command, context: Context): void {
  const verb = (name: string, description: string, options = {}): Command =>
    withOptions(field.command(name), { ...options, ...WRITE_OPTIONS })
      .description(description)
      .argument("<dataset>")
      .argument("<layer>");
  const run = (name: string, work: (dataset: Dataset) => Promise<EditResult>): Promise<void> =>
    context.withDataset(name, async (dataset) => outcomeOf(context, await work(dataset)));

  verb("add", "add a field to a layer", TYPE_OPTIONS)
    .argument("<name>")
    .action((name: string, layer: string, field: string, options: FieldOptions) =>
      run(name, (dataset) => dataset.addField(layer, field, options)),
    );
  verb("rename", "rename a field, also in the rules, derived layers and networks that use it")
    .argument("<old>")
    .argument("<new>")
    .action((name: string, layer: string, field: string, to: string, options: WriteOptions) =>
      run(name, (dataset) => dataset.renameField(layer, field, to, options)),
    );
  verb("retype", "change a field's type, or list the values that would be lost", TYPE_OPTIONS)
    .argument("<name>")
    .action((name: string, layer: string, field: string, options: FieldOptions) =>
      run(name, (dataset) => dataset.retypeField(layer, field, options)),
    );
  verb("drop", "drop a field; undo restores its values, unless they are purged", PURGE_OPTIONS)
    .argument("<name>")
    .action((name: string, layer: string, field: string, options: DropFieldOptions) =>
      run(name, (dataset) => dataset.dropField(layer, field, options)),
    );
  verb("index", "index a field, to speed up filters and SQL", { drop: INDEX_OPTIONS.drop })
    .argument("<name>")
    .action((name: string, layer: string, field: string, options: IndexOptions) =>
      run(name, (dataset) => dataset.indexField(layer, field, options)),
    );
}

type LayerFlags = LayerOptions & { create?: true; rename?: string; drop?: true };

function addLayer(command: Command, context: Context): void {
  const settings = Object.keys(LAYER_OPTIONS);
  command
    .argument("<dataset>")
    .argument("<layer>")
    .option("--create", "create the layer, empty and without fields")
    .addOption(new Option("--rename <new>", "rename the layer").conflicts(["create", "drop", ...settings]))
    .addOption(new Option("--drop", "drop the layer and its features").conflicts(["create", ...settings]));
  withOptions(command, LAYER_OPTIONS)
    .option("--no-adaptive", "a save over HTTP changes only the saved feature")
    .option("--no-closed", "a value for an unknown field adds that field")
    .option("--no-register", "make the register an ordinary layer again, so that its retired keys can be reused")
    .option("--no-key-field", "stop keeping a field equal to the key");
  withOptions(command, WRITE_OPTIONS).action((name: string, layer: string, flags: LayerFlags) => {
    const { create, rename, drop, ...options } = flags;
    if (!["create", "rename", "drop", ...settings].some((flag) => flag in flags))
      command.error("pass --create, --rename, --drop, or a setting such as --closed or --adaptive");
    return context.withDataset(name, async (dataset) => {
      if (rename !== undefined) return outcomeOf(context, await dataset.renameLayer(layer, rename, options));
      if (drop) return outcomeOf(context, await dataset.dropLayer(layer, options));
      const result = await (create ? dataset.createLayer(layer, options) : dataset.setLayer(layer, options));
      const { adaptive } = options;
      if (adaptive === undefined) return outcomeOf(context, result);
      const said = `Layer ${layer} ${options.dryRun ? "would be" : "is"} ${adaptive ? "" : "not "}adaptive.`;
      return {
        json: { dataset: name, layer, adaptive, ...(result.schema && result) },
        text: result.schema ? `${describeEdit(result)}\n${said}` : said,
      };
    });
  });
}
