/** Makes a layer a register, and ties a field to its key. Each function returns the step as it is to be recorded. */
import { dropViews, findTakenName } from "../../catalog/layer-views.js";
import { createView } from "../../catalog/layers.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import { isNumeric } from "../../values/conversion.js";
import { type Layer, requireField } from "../../values/fields.js";
import { referenceTo } from "../../values/names.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import { LayerBook } from "../buffer/layer-book.js";
import type { OpenChangeset } from "../changeset.js";
import { inUse } from "./dependants.js";

const BATCH = 10_000;

const refuseDerived = (layer: Layer): void => new LayerBook([layer]).refuseDerived(layer.name);

export async function registerLayer({ session }: OpenChangeset, was: Layer, step: SchemaStep) {
  if (was.isRegister) return undefined;
  refuseDerived(was);
  const taken = await findTakenName(session, [`retired_${was.name}`]);
  if (taken)
    throw new TopostoreError("layer-exists", `a table or a view has the name ${taken}`, {
      hint: "A register needs that name. Rename or drop yours first.",
    });
  await session.db.updateTable("layer").set({ is_register: true }).where("name", "=", was.name).execute();
  await session.rows("SELECT _enact_past($1)", [was.name]);
  await createView(session, { ...was, isRegister: true });
  return step;
}

/** The changesets keep their dates, from which `registerLayer` can work the rest out again. */
export async function unregisterLayer({ session }: OpenChangeset, was: Layer, step: SchemaStep) {
  if (!was.isRegister) return undefined;
  await session.db.updateTable("layer").set({ is_register: false }).where("name", "=", was.name).execute();
  await session.db.deleteFrom("_enactment").where("layer", "=", was.name).execute();
  await dropViews(session, was, inUse(step, "unregistered"), [`retired_${was.name}`]);
  return step;
}

export async function tieKey(changeset: OpenChangeset, was: Layer, step: SchemaStep<"tie-key" | "untie-key">) {
  const key_field = step.change === "tie-key" ? step.keyField : null;
  if (key_field === was.keyField) return undefined;
  if (key_field !== null) checkKeyField(was, key_field);
  await changeset.session.db.updateTable("layer").set({ key_field }).where("name", "=", was.name).execute();
  if (key_field !== null) await fillKeyField(changeset, was.name, key_field);
  return { ...step, memo: { ...step.memo, keyField: was.keyField ?? undefined } };
}

function checkKeyField(layer: Layer, name: string): void {
  refuseDerived(layer);
  const { type } = requireField(layer, name);
  if (isNumeric(type) || ["text", "mixed", "null"].includes(type)) return;
  throw new TopostoreError("key-mismatch", `the field "${name}" is of type ${type}, and cannot hold keys`, {
    hint: "Choose a field of text or of numbers.",
  });
}

/** Gives the features without a value their keys. A value that differs from the key would be lost, and so refuses the whole. */
async function fillKeyField(changeset: OpenChangeset, layer: string, field: string): Promise<void> {
  const rows = await changeset.session.rows<{ key: string; value: string | null }>(
    `SELECT key, _value_text(properties -> $2::text) AS value FROM feature
     WHERE layer = $1 AND _value_text(properties -> $2::text) IS DISTINCT FROM key ORDER BY id`,
    [layer, field],
  );
  const names = rows.map(({ key }) => referenceTo({ layer, key }));
  const differing = names.filter((_, i) => rows[i].value);
  if (differing.length > 0)
    throw new TopostoreError(
      "key-mismatch",
      `the field "${field}" differs from the key in ${plural(differing.length, "feature")}: ${listSome(differing)}`,
      {
        subjects: differing.slice(0, 1000),
        hint: 'Nothing was changed. Clear those values with "topostore update", and try again: an empty field gets the key.',
      },
    );
  for (let from = 0; from < names.length; from += BATCH)
    await changeset.edit(async (buffer) => {
      const batch = names.slice(from, from + BATCH);
      await buffer.lookUp(batch);
      // Whatever a buffer has written gets its key when the buffer is concluded.
      for (const identity of batch.flatMap((name) => buffer.find(name) ?? [])) buffer.identities.put({ ...identity });
    });
}
