/** The jobs that commit a changeset. Each parses its own body, since that alone can take a second. */

import type { Relations } from "../../api/relations.js";
import type { Schema } from "../../api/schema.js";
import { ASSIGNMENT, type UpdateOptions } from "../../commands/update/options.js";
import { invalidArgument } from "../../problems/problem.js";
import type { Changeset, EditOptions, EditResult, Note } from "../../requests/changeset.js";
import { checked } from "../../requests/check.js";
import type { Given } from "../../requests/kinds.js";
import type { AdjustOptions } from "../../requests/options/adjust.js";
import type { DeedOptions } from "../../requests/options/writes.js";
import { checkNoteAlone } from "../../requests/validate.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { parseBody, type Sender, signed } from "../body.js";
import { statedVersions } from "../preconditions.js";
import { type Save, type Saved, saveFeature } from "../saves/save.js";
import type { Workplace } from "./kinds.js";

export interface Write {
  body: Uint8Array | undefined;
  sender: Sender;
  options: Pick<EditOptions, "dryRun" | "geometries" | "lenient" | "role">;
}

export interface Written {
  changeset: number | null;
  /** The whole result. */
  json: string;
}

const written = (result: EditResult): Written => ({ changeset: result.changeset, json: stringifyJson(result) });

export async function edit({ dataset }: Workplace, { body, sender, options }: Write): Promise<Written> {
  return written(await dataset.edit(signed(parseBody<Changeset>(body), sender), options));
}

export async function undo(
  { dataset }: Workplace,
  { changeset, body, sender, options }: Write & { changeset: number },
): Promise<Written> {
  const note = signed(body ? parseBody<Note>(body) : {}, sender);
  checkNoteAlone(note);
  return written(await dataset.undo(changeset, { ...note, ...options }));
}

/** The body has the options, unless they come with a file of `values`. */
export async function update(
  { dataset }: Workplace,
  { layer, body, sender, options }: Omit<Write, "options"> & { layer: string; options: UpdateOptions },
): Promise<Written> {
  const given = options.values ? {} : checked(parseBody<Given<typeof ASSIGNMENT>>(body), ASSIGNMENT);
  return written(await dataset.update(layer, signed({ ...given, ...options }, sender)));
}

export async function adjust(
  { dataset }: Workplace,
  { path, options }: { path: string; options: AdjustOptions },
): Promise<Written> {
  return written(await dataset.adjust(path, options));
}

type SchemaMethod = Exclude<keyof Schema, keyof Relations>;

/** A method of `Dataset` with its arguments. */
export type SchemaOrder = { [Method in SchemaMethod]: [Method, ...Parameters<Schema[Method]>] }[SchemaMethod];

export async function alter({ dataset }: Workplace, [method, ...given]: SchemaOrder): Promise<Written> {
  return written(await Reflect.apply(dataset[method], dataset, given));
}

/** What the path and the headers say of a save. */
interface SaveOrder extends Write {
  target: Omit<Save, "geometry" | "properties">;
  /** The id that the path has. */
  id: string;
  deed: DeedOptions;
}

const VERBS = { create: "Create", replace: "Replace", patch: "Change", delete: "Delete" };

export async function save({ database, dataset }: Workplace, order: SaveOrder): Promise<Saved> {
  const { action, layer, key } = order.target;
  const message = `${VERBS[action]} ${action === "create" ? `in ${layer}` : `${layer}/${key}`}`;
  const given = { ...order.target, ...(action !== "delete" && featureOf(order)) };
  return saveFeature(database, dataset.name, given, signed({ message, ...order.deed }, order.sender), order.options);
}

type Feature = Pick<Save, "geometry" | "properties" | "crs"> & {
  type?: string;
  id?: Save["key"] | null;
  version?: unknown;
};

/** If-Match, where it names versions, goes before the body's. A new feature may be a copy of any other, with that one's version. */
function featureOf({ body, target: { action, versions }, id: inPath }: SaveOrder): Partial<Save> {
  const { type, id, geometry, properties, crs, version } = parseBody<Feature>(body);
  const isWhole = action === "patch" ? geometry !== undefined || properties !== undefined : geometry !== undefined;
  if ((type ?? "Feature") !== "Feature" || !isWhole)
    throw invalidArgument(
      "the body is not a GeoJSON Feature",
      'Put its fields under "properties", and its shape under "geometry". For several, send a changeset.',
    );
  if (action === "create") return { key: id ?? undefined, geometry, properties, crs };
  if (String(id ?? inPath) !== inPath)
    throw invalidArgument(
      `the body has the id ${id}, and the path has ${inPath}`,
      "A key cannot be changed. Leave the id out.",
    );
  return { geometry, properties, crs, versions: versions ?? statedVersions(version) };
}
