/** What names a layer or a field: rules, derived layers, networks, grants and the profile. Each follows a rename, or stands in the way. */

import { readLayers } from "../../catalog/layers.js";
import { listNetworks, type Network, saveNetwork } from "../../catalog/networks.js";
import { findSpellers } from "../../catalog/spelled-names.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { followFieldRename, followLayerRename, rulesUsingField, rulesUsingLayer } from "../../rules/follow.js";
import { isNumeric } from "../../values/conversion.js";
import type { Field, FieldType, Layer } from "../../values/fields.js";
import type { OpenChangeset } from "../changeset.js";

const NETWORK_FIELDS = ["cost", "oneway", "level"] as const;

/** Throws unless the list is empty. `deed` completes "cannot be". */
export function refuseUsers(subject: { layer: string; field?: string }, deed: string, users: string[]): void {
  if (users.length > 0) inUse(subject, deed)(users);
}

export const inUse =
  ({ layer, field }: { layer: string; field?: string }, deed: string) =>
  (users: string[]): never => {
    const subject = `${field === undefined ? "" : `the field "${field}" of `}layer "${layer}"`;
    throw new TopostoreError(
      field === undefined ? "layer-in-use" : "field-in-use",
      `${subject} cannot be ${deed}, since it is used by ${listSome(users, 20)}`,
      { subjects: [`layer:${layer}`], hint: "Nothing was changed. Drop or change what is named, and try again." },
    );
  };

/** The layers that are derived from one, and with `field` by that. */
export async function derivedFrom({ session }: OpenChangeset, layer: string, field?: string): Promise<Layer[]> {
  return (await readLayers(session)).filter(
    ({ derivation }) =>
      derivation?.source === layer &&
      !derivation.isDropped &&
      (field === undefined || derivation.fields.includes(field)),
  );
}

const nameDerived = (layers: Layer[]): string[] => layers.map(({ name }) => `the derived layer "${name}"`);
const nameNetworks = (networks: Network[]): string[] => networks.map(({ name }) => `the network "${name}"`);

export async function usersOfLayer(changeset: OpenChangeset, layer: string): Promise<string[]> {
  const { session, dataset } = changeset;
  const networks = (await listNetworks(session)).filter((network) => differs(network, withLayer(network, layer, "")));
  return [
    ...(await rulesUsingLayer(session, layer)),
    ...nameDerived(await derivedFrom(changeset, layer)),
    ...nameNetworks(networks),
    ...(await findSpellers(session, layer)),
    ...(dataset.cover.includes(layer) ? [`the cover of the profile ${dataset.profile}`] : []),
    ...(dataset.extent === layer ? [`the extent of the profile ${dataset.profile}`] : []),
  ];
}

/**
 * With `type`, those that a retype would break. Numbers group and cost the same in each type that holds them,
 * and rules are judged again on the new values.
 */
export async function usersOfField(
  changeset: OpenChangeset,
  layer: string,
  field: Field,
  type?: FieldType,
): Promise<string[]> {
  const { session } = changeset;
  if (type && isNumeric(type) && isNumeric(field.type)) return [];
  const networks = (await listNetworks(session)).filter((network) =>
    differs(network, withField(network, layer, field.name, `${field.name}_`)),
  );
  const isTied = (await readLayers(session)).some(({ name, keyField }) => name === layer && keyField === field.name);
  return [
    ...(isTied ? ["its key, which it is tied to"] : []),
    ...(type ? [] : await rulesUsingField(session, layer, field.name)),
    ...nameDerived(await derivedFrom(changeset, layer, field.name)),
    ...nameNetworks(networks),
    ...(type ? [] : await findSpellers(session, layer, field.name)),
  ];
}

export async function followLayer(changeset: OpenChangeset, from: string, to: string): Promise<void> {
  const { session, dataset } = changeset;
  await followLayerRename(session, from, to);
  await changeset.followInGrants(from, to);
  await alterNetworks(changeset, (network) => withLayer(network, from, to));
  // A profile may have named the layer before it was there.
  if ([...dataset.cover, dataset.extent].includes(to)) changeset.checkEverywhere();
  dataset.cover = [...new Set(dataset.cover.map((name) => (name === from ? to : name)))];
  if (dataset.extent === from) dataset.extent = to;
  const { name, cover, extent } = dataset;
  await session.db.updateTable("topostore.dataset").set({ cover, extent }).where("name", "=", name).execute();
}

export async function followField(changeset: OpenChangeset, layer: string, from: string, to: string): Promise<void> {
  const { session } = changeset;
  await followFieldRename(session, layer, from, to);
  await alterNetworks(changeset, (network) => withField(network, layer, from, to));
  await session.rows(
    `UPDATE layer SET source_field = CASE source_field WHEN $2 THEN $3 ELSE source_field END,
       further_fields = array_replace(further_fields, $2, $3) WHERE source = $1`,
    [layer, from, to],
  );
  await session.rows(
    `UPDATE layer SET key_field = CASE key_field WHEN $2 THEN $3 ELSE key_field END,
       key_source = CASE key_source WHEN $2 THEN $3 ELSE nullif(key_source, $3) END WHERE name = $1`,
    [layer, from, to],
  );
}

const differs = (a: Network, b: Network): boolean => JSON.stringify(a) !== JSON.stringify(b);

async function alterNetworks({ session }: OpenChangeset, alter: (network: Network) => Network): Promise<void> {
  for (const network of await listNetworks(session))
    if (differs(network, alter(network))) await saveNetwork(session, alter(network));
}

function withLayer(network: Network, from: string, to: string): Network {
  const renamed = (text: string): string => text.replace(/^[^./]*/, (name) => (name === from ? to : name));
  const { factors, avoid } = network.options;
  const options = { ...network.options, factors: factors?.map(renamed), avoid: avoid?.map(renamed) };
  return { ...network, layer: renamed(network.layer), options };
}

function withField(network: Network, layer: string, from: string, to: string): Network {
  const factors = network.options.factors?.map((name) => (name === `${layer}.${from}` ? `${layer}.${to}` : name));
  const options = { ...network.options, factors };
  for (const role of NETWORK_FIELDS) if (network.layer === layer && options[role] === from) options[role] = to;
  return { ...network, options };
}
