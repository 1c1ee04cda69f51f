/** Puts the features and placements that a buffer has changed into its difference, with their history. */

import { sectionsKey } from "../../geometry/curves/record.js";
import { ordinatesOf, pathsOf, type Shape, valuesOf } from "../../geometry/shape.js";
import { type FeatureLinks, sameLists, sameLoans, sameNumbers } from "../../kernel/patch/rows.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import type { Changed } from "../../requests/changeset.js";
import { propertiesJson } from "../../values/json/values.js";
import { toStored } from "../../values/stored-properties.js";
import type { Identity } from "../buffer/loader.js";
import type { Difference } from "./difference.js";

export function diffFeatures(difference: Difference): void {
  const { identities, patch, reshaped } = difference.buffer;
  const touched = [identities, patch.featureLinks, patch.shapes, patch.heights, patch.sections].flatMap((table) => [
    ...table.stored.keys(),
  ]);
  const adjusted: Identity[] = [];
  for (const id of new Set([...touched, ...reshaped])) diffFeature(difference, id, adjusted);
  // In the order of their ids, as the log gives a list that it reads from history.
  difference.result.adjusted = adjusted.sort((a, b) => a.id - b.id).map((identity) => difference.nameOf(identity));
}

/** Adds the feature to `adjusted` if only others have changed its geometry. A change of its loans alone goes only into history. */
function diffFeature(difference: Difference, bufferId: number, adjusted: Identity[]): void {
  const { identities, patch, reshaped } = difference.buffer;
  const [before, after] = [identities.original(bufferId), identities.find(bufferId)];
  const [was, is] = [patch.featureLinks.original(bufferId), patch.featureLinks.find(bufferId)];
  const identity = after ?? before;
  if (!identity) return;
  const id = difference.id("feature", bufferId);
  const isRedrawn =
    [patch.shapes, patch.heights, patch.sections].some(({ stored }) => stored.has(bufferId)) &&
    !sameShape(
      difference.buffer.withHeightsAndCurves(bufferId, "original"),
      difference.buffer.withHeightsAndCurves(bufferId),
    );
  const isRelinked = !sameNumbers(was?.nodes ?? [], is?.nodes ?? []) || !sameLists(was?.lines ?? [], is?.lines ?? []);
  const isUpdated =
    before &&
    after &&
    ((reshaped.has(bufferId) && isRedrawn) || propertiesJson(before.properties) !== propertiesJson(after.properties));
  const change = !before
    ? "created"
    : !after
      ? "deleted"
      : isUpdated
        ? "updated"
        : isRedrawn || !sameLoans(was?.loans ?? [], is?.loans ?? [])
          ? "adjusted"
          : undefined;
  if (!change && !isRelinked) return;
  const isNewVersion = change === "created" || (change === "updated" && !difference.numbering.hasNewVersion?.(id));
  const version = identity.version + Number(isNewVersion);
  const key = difference.keyOf(bufferId) ?? identity.key;
  difference.writeSet.features.push(id);
  // A primitive that gains a user has not changed, but whoever would cut or remove it must know.
  for (const node of isRelinked ? (is?.nodes ?? []) : []) difference.writeSet.nodes.push(difference.id("node", node));
  for (const edge of isRelinked ? (is?.lines.flat() ?? []) : [])
    difference.writeSet.edges.push(difference.id("edge", Math.abs(edge)));
  if (change) difference.changed.set(bufferId, reshaped.has(bufferId) && isRedrawn);
  if (change)
    difference.add(identity.layer ? "history" : "placementHistory", {
      id,
      change,
      layer: identity.layer,
      key,
      version,
    });
  // With no primitives to say where it has written, its geometry must.
  if (isRedrawn && difference.buffer.frame.keepsGeometry)
    for (const row of [patch.shapes.original(bufferId), patch.shapes.find(bufferId)])
      for (const box of boxesOver(row?.shape ?? null)) difference.writeSet.boxes.push(box);
  if (change && change !== "adjusted" && identity.layer)
    report(difference, difference.nameOf(identity), change, version);
  if (change === "adjusted" && isRedrawn && identity.layer) adjusted.push(identity);
  if (!after || !is) difference.add(identity.layer ? "goneFeatures" : "gonePlacements", id);
  else if (!after.layer) addPlacement(difference, id, is);
  else if (change) addFeature(difference, id, { ...after, key, version }, is, isRedrawn);
  if (isRelinked && identity.layer) addLinks(difference, id, is);
}

function report(difference: Difference, name: string, change: keyof Changed<string>, version: number): void {
  difference.writeSet.keys.push(name);
  difference.result[change].push(name);
  if (change !== "deleted") difference.result.versions[name] = version;
}

function loansOf(difference: Difference, { loans }: FeatureLinks): number[] | null {
  return loans.length > 0
    ? loans.flatMap(({ x, y, lender }) => [...difference.buffer.frame.position(x, y), difference.id("feature", lender)])
    : null;
}

function addPlacement(difference: Difference, id: number, links: FeatureLinks): void {
  const node = links.nodes.length > 0 ? difference.id("node", links.nodes[0]) : null;
  const edges = links.lines.flat().map((edge) => difference.id("edge", edge));
  difference.add("placements", {
    id,
    node,
    edges,
    loans: loansOf(difference, links),
    ...difference.sealed(links.id),
  });
}

function addFeature(
  difference: Difference,
  id: number,
  { layer, key, version, properties }: Identity,
  links: FeatureLinks,
  isRedrawn: boolean,
): void {
  const { list } = difference.buffer.layers.get(layer ?? "");
  if (isRedrawn) difference.redrawn.push(id);
  else difference.sameShapes[id] = true;
  difference.add("features", {
    id,
    layer,
    key,
    version,
    ...toStored(list, properties),
    loans: loansOf(difference, links),
    ...(isRedrawn && difference.sealed(links.id)),
  });
}

function addLinks(difference: Difference, feature: number, links: FeatureLinks | undefined): void {
  difference.add("relinked", feature);
  for (const node of links?.nodes ?? []) difference.add("featureNodes", { feature, node: difference.id("node", node) });
  links?.lines.forEach((ids, part) => {
    for (const [i, edge] of ids.entries())
      difference.add("featureEdges", { feature, part: part + 1, position: i + 1, edge: difference.id("edge", edge) });
  });
}

function sameShape(a: Shape | null, b: Shape | null): boolean {
  if (!a || !b) return a === b;
  const values = (shape: Shape): string =>
    String(ordinatesOf(shape).map((ordinate) => [ordinate, pathsOf(shape).map((path) => valuesOf(path, ordinate))]));
  const stops = ({ sections }: Shape): string =>
    `${sectionsKey(sections)} ${sections?.map((section) => section.stops) ?? ""}`;
  return (
    (a.polyhedra?.length
      ? JSON.stringify(a.polyhedra) === JSON.stringify(b.polyhedra)
      : a.type === b.type && !b.polyhedra?.length) &&
    sameLists(a.points, b.points) &&
    sameLists(a.lines, b.lines) &&
    sameLists(a.polygons.flat(), b.polygons.flat()) &&
    values(a) === values(b) &&
    stops(a) === stops(b)
  );
}
