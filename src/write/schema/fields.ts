/** Adds, renames, retypes, drops and indexes fields. Each function returns the step as it is to be recorded. */

import { keepIndexes } from "../../catalog/field-indexes.js";
import { type Refuse, renameColumn, reshapeView } from "../../catalog/layer-views.js";
import { replaceFields } from "../../catalog/layers.js";
import { findSpellers } from "../../catalog/spelled-names.js";
import { rehearseExclusively } from "../../db/waiting/exclusive.js";
import { TopostoreError } from "../../problems/problem.js";
import { followRetype } from "../../rules/follow.js";
import { convert } from "../../values/conversion.js";
import { type Field, FieldList, type Layer, requireField } from "../../values/fields.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import { insertInOrder, isOf } from "../../values/stored-properties.js";
import type { OpenChangeset } from "../changeset.js";
import { followField, inUse, refuseUsers, usersOfField } from "./dependants.js";
import { type Rewriting, rewriteField } from "./values.js";

function requireFree({ name: layer, fields }: Layer, name: string): void {
  if (!fields.some((field) => field.name === name)) return;
  throw new TopostoreError("field-exists", `layer "${layer}" has a field "${name}" already`, {
    hint: "Choose another name, or rename or drop that field first.",
  });
}

/** A derived layer has the fields that it is grouped by only as its source has them. */
function requireOwn(layer: Layer, { field, memo }: SchemaStep & { field: string }): Field {
  const { source, fields = [] } = layer.derivation ?? {};
  if (!fields.includes(field) || memo?.cause === "source") return requireField(layer, field);
  throw new TopostoreError("derived-layer", `layer "${layer.name}" is derived from "${source}" by "${field}"`, {
    hint: `Change the field of "${source}", and it follows.`,
  });
}

export function withFields(layer: Layer, fields: Field[]): Layer {
  const list = new FieldList(fields);
  list.nameColumns(layer.geometryType);
  return { ...layer, fields: list.fields };
}

const replacing = (layer: Layer, old: Field, field: Field): Layer =>
  withFields(layer, layer.fields.with(layer.fields.indexOf(old), field));

/** The history of the changeset that a step takes back has the values to restore. */
const formerOf = ({ field, memo: { undoes, formerly = field } = {} }: SchemaStep & { field: string }) =>
  undoes === undefined ? undefined : { changeset: undoes, field: formerly };

interface Alteration {
  layer: Layer;
  refuse: Refuse;
  /** The column that gets another name, and that name. */
  column?: [from: string, to: string];
  values?: Omit<Rewriting, "layer">;
  /** Has others follow, once the field and its values are as they will be. */
  follow?(): Promise<void>;
}

/** The view shuts its readers out once it is changed, so that is done last. It is rehearsed first, to refuse before the work. */
async function alter(changeset: OpenChangeset, { layer, refuse, column, values, follow }: Alteration): Promise<void> {
  const { session } = changeset;
  const changeView = async (): Promise<void> => {
    if (column) await renameColumn(session, layer, ...column);
    await reshapeView(session, layer, refuse);
  };
  await replaceFields(session, layer);
  await rehearseExclusively(session, changeView);
  if (values) await rewriteField(changeset, { ...values, layer });
  await follow?.();
  await keepIndexes(session);
  await changeView();
}

export async function addField(changeset: OpenChangeset, was: Layer, step: SchemaStep<"add-field">) {
  const { field: name, type, memo: { place = was.fields.length, indexed } = {} } = step;
  requireFree(was, name);
  const layer = withFields(was, was.fields.toSpliced(place, 0, { name, type, column: null, indexed }));
  const list = new FieldList(layer.fields);
  const rewrite: Rewriting["rewrite"] = (properties, former) => {
    if (!former) return properties;
    const others = properties.filter((property) => !isOf(name)(property));
    return former.place === undefined
      ? insertInOrder(list, others, former.value)
      : others.toSpliced(former.place, 0, former.value);
  };
  const former = step.memo?.cause ? undefined : formerOf(step);
  const values = former && { was, field: name, former, rewrite };
  // A rule on several layers may have a filter on a field that this one has lacked.
  const follow = (): Promise<void> => followRetype(changeset.session, changeset.dataset, was.name, name);
  await alter(changeset, { layer, refuse: inUse(step, "put back"), values, follow });
  return step;
}

export async function dropField(changeset: OpenChangeset, was: Layer, step: SchemaStep<"drop-field">) {
  const field = requireOwn(was, step);
  refuseUsers(step, "dropped", await usersOfField(changeset, was.name, field));
  const place = was.fields.indexOf(field);
  const rewrite: Rewriting["rewrite"] = (properties) => properties.filter((property) => !isOf(field.name)(property));
  await alter(changeset, {
    layer: withFields(was, was.fields.toSpliced(place, 1)),
    refuse: inUse(step, "dropped"),
    values: { was, field: field.name, rewrite },
  });
  return { ...step, memo: { ...step.memo, place, type: field.type, indexed: field.indexed } };
}

export async function renameField(changeset: OpenChangeset, was: Layer, step: SchemaStep<"rename-field">) {
  const [field, { to }] = [requireOwn(was, step), step];
  requireFree(was, to);
  refuseUsers(step, "renamed", await findSpellers(changeset.session, was.name, field.name));
  const layer = replacing(was, field, { ...field, name: to, column: null });
  const { column } = requireField(layer, to);
  // A null under the new name belongs to no field.
  const rewrite: Rewriting["rewrite"] = (properties) =>
    properties.flatMap((one) => (isOf(field.name)(one) ? { ...one, name: to } : isOf(to)(one) ? [] : one));
  await alter(changeset, {
    layer,
    refuse: inUse(step, "renamed"),
    column: field.column && column && column !== field.column ? [field.column, column] : undefined,
    values: { was, field: field.name, rewrite },
    follow: () => followField(changeset, was.name, field.name, to),
  });
  return step;
}

export async function retypeField(changeset: OpenChangeset, was: Layer, step: SchemaStep<"retype-field">) {
  const [field, { type }] = [requireOwn(was, step), step];
  if (field.type === type) return undefined;
  refuseUsers(step, "retyped", await usersOfField(changeset, was.name, field, type));
  const rewrite: Rewriting["rewrite"] = (properties, former) => {
    const place = properties.findIndex(isOf(field.name));
    if (place < 0) return properties;
    const now = properties[place];
    const isUntouched = former && convert(former.value, field.type)?.json === now.json;
    const value = isUntouched ? former.value : convert(now, type);
    return value && properties.with(place, { ...value, name: now.name });
  };
  await alter(changeset, {
    layer: replacing(was, field, { ...field, type }),
    refuse: inUse(step, "retyped"),
    values: { was, field: field.name, former: formerOf(step), rewrite },
    follow: () => followRetype(changeset.session, changeset.dataset, was.name, field.name),
  });
  return { ...step, memo: { ...step.memo, type: field.type } };
}

export async function indexField(
  changeset: OpenChangeset,
  was: Layer,
  step: SchemaStep<"index-field" | "unindex-field">,
) {
  const field = requireField(was, step.field);
  const indexed = step.change === "index-field" || undefined;
  if (field.indexed === indexed) return undefined;
  await alter(changeset, { layer: replacing(was, field, { ...field, indexed }), refuse: inUse(step, "indexed") });
  return step;
}
