/**
 * Refuses a save that would overwrite what someone else has changed, and the client has not seen.
 *
 * QGIS keeps a feature as it first read it, through its own saves and those of others. So a version would not do: the
 * client's own changes, and others' changes to another field, must not stand in its way. History tells them apart.
 */

import { describeChangesets } from "../../catalog/changesets.js";
import type { Section } from "../../geometry/curves/segment.js";
import { partCount } from "../../geometry/shape.js";
import { ownKey } from "../../kernel/patch/own-shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import type { Property } from "../../values/values.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Identity } from "../../write/buffer/loader.js";
import { BY_OTHERS, CHANGES, PAST_GEOMETRY, type Sight, seenUntil } from "./sight.js";

/** Requires: the save is in the buffer, and redrawn. `old` is its feature as it was, with the stamp that the client has for it. */
export async function refuseUnseen(
  buffer: EditBuffer,
  layer: string,
  sight: Sight,
  old?: Identity,
  stamp = 0,
): Promise<void> {
  const refuse = async (feature: Identity, since: number): Promise<void> => {
    const unseen = await unseenChanges(buffer, feature, sight.client, since);
    const [part, changeset] = [...unseen].find(([one]) => isChangedBy(buffer, feature, one)) ?? [];
    if (part === undefined) return;
    const [where] = await describeChangesets(buffer.session, "id = $1", [changeset]);
    const name = referenceTo(feature);
    const subject = feature === old ? `the ${part} of ${name}` : `this save takes area from ${name}, whose ${part}`;
    throw new TopostoreError("version-conflict", `${subject} was changed after you loaded it, in ${where}`, {
      subjects: [name],
      hint: "Discard that edit, reload the layer, and make it again.",
    });
  };
  if (old) await refuse(old, stamp);
  const at = { session: buffer.session, dataset: buffer.start.dataset, layer };
  for (const id of buffer.reshaped) {
    const neighbour = id === old?.id ? undefined : buffer.identities.original(id);
    if (neighbour?.layer === layer) await refuse(neighbour, await seenUntil(at, neighbour.key, sight));
  }
}

/** A feature's shape and each of its fields, by the name that a message gives it, as text that is the same for the same value. */
type Parts = Map<string, string>;

const SHAPE = "shape";

const fieldsOf = (properties: readonly Property[]): Parts =>
  new Map(properties.flatMap(({ name, type, json }) => (type === "null" ? [] : [[`field "${name}"`, json]])));

/** To delete a feature, or to take all of its area, concerns all of its parts. */
function isChangedBy(buffer: EditBuffer, old: Identity, part: string): boolean {
  const now = buffer.identities.find(old.id);
  const left = buffer.patch.shapes.find(old.id)?.shape;
  if (!now || (buffer.collapsed.has(old.id) && left && partCount(left) === 0)) return true;
  if (part === SHAPE) return buffer.reshaped.has(old.id);
  return fieldsOf(old.properties).get(part) !== fieldsOf(now.properties).get(part);
}

/** The parts that are not as the client believes, each with the last changeset in which someone else has changed it. */
async function unseenChanges(
  buffer: EditBuffer,
  feature: Identity,
  client: string,
  since: number,
): Promise<Map<string, number>> {
  const states = await statesSince(buffer, feature, client, since);
  if (states.length === 0) return new Map();
  const believed = new Map(states[0].parts);
  const changed = new Map<string, number>();
  for (const [i, { changeset, isOthers, parts: before }] of states.slice(0, -1).entries()) {
    const after = states[i + 1].parts;
    for (const part of new Set([...before.keys(), ...after.keys()])) {
      const value = after.get(part);
      if (before.get(part) === value) continue;
      if (isOthers) changed.set(part, changeset);
      // The client knows the result of its own change only if it knew what that was made to.
      else if (believed.get(part) !== before.get(part)) continue;
      else if (value === undefined) believed.delete(part);
      else believed.set(part, value);
    }
  }
  const current = states[states.length - 1].parts;
  return new Map([...changed].filter(([part]) => believed.get(part) !== current.get(part)));
}

const changedLongAgo = (name: string): TopostoreError =>
  new TopostoreError("version-conflict", `${name} was changed after you loaded it, and history no longer says how`, {
    subjects: [name],
    hint: "Discard that edit, reload the layer, and make it again.",
  });

interface StateRow {
  changeset: number;
  is_others: boolean;
  is_pruned: boolean;
  properties: string | null;
  hex: string | null;
  loans: number[] | null;
  sections: Section[] | null;
}

/** The feature as it was before each later changeset, and last as it is stored. There is none unless someone else has changed it. */
async function statesSince(
  { session, frame }: EditBuffer,
  { layer, key }: Identity,
  client: string,
  since: number,
): Promise<{ changeset: number; isOthers: boolean; parts: Parts }[]> {
  const state = (geom: string): string =>
    `properties::text, encode(ST_AsBinary(${geom}), 'hex') AS hex, loans, curves -> 'sections' AS sections`;
  const later = `FROM ${CHANGES} WHERE (layer, key) = ($1, $2) AND history.changeset > $4`;
  const rows = await session.rows<StateRow>(
    `SELECT * FROM (
       SELECT history.changeset, change = 'created' AS is_absent, ${BY_OTHERS} AS is_others, trace IS NOT NULL AS is_pruned,
         ${state(PAST_GEOMETRY)} ${later}
       UNION ALL SELECT NULL, false, false, false, ${state("geom")} FROM feature WHERE (layer, key) = ($1, $2)) state
     WHERE EXISTS (SELECT ${later} AND ${BY_OTHERS}) ORDER BY changeset NULLS LAST, is_absent`,
    [layer, key, client, since],
  );
  if (rows.some(({ is_pruned, is_others }) => is_pruned && is_others))
    throw changedLongAgo(referenceTo({ layer, key }));
  const kept = rows.filter(({ is_pruned }) => !is_pruned);
  return kept.map(({ changeset, is_others, properties, hex, loans, sections }) => {
    const stored = frame.stored(hex ?? "");
    const shape = stored && { ...stored, sections: sections ?? undefined };
    const drawn = { shape, loans: frame.storedLoans(loans, shape) };
    const fields = fieldsOf(readProperties(cursorOn(properties ?? "{}")));
    return { changeset, isOthers: is_others, parts: new Map([[SHAPE, ownKey(drawn)], ...fields]) };
  });
}
