/** The edit that each action of the user stands for. */
import type Feature from "ol/Feature.js";
import type Geometry from "ol/geom/Geometry.js";
import MultiPoint from "ol/geom/MultiPoint.js";
import type SimpleGeometry from "ol/geom/SimpleGeometry.js";
import type { Operation } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { type Item, namesOf, toGeoJson } from "../items.js";
import type { Workspace } from "../workspace.js";
import type { Committer, Edit } from "./committer.js";
import { itemOf } from "./linework.js";

const drawn = (feature: Feature): { type: string } => toGeoJson(feature.getGeometry() as Geometry);

export const insertion = (workspace: Workspace, feature: Feature): Edit => ({
  message: `Draw in ${workspace.activeLayer}`,
  drawing: [feature],
  operations: () => [{ op: "insert", layer: workspace.activeLayer, geometry: drawn(feature) }],
  onSaved: ({ created }) =>
    workspace.selectNamed(created.filter((name) => name.startsWith(`${workspace.activeLayer}/`))),
});

export const splitting = (workspace: Workspace, item: Item, line: Feature): Edit => ({
  message: `Split ${item.name}`,
  items: [item],
  drawing: [line],
  operations: ([{ name, version }]) => [{ op: "split", feature: name, version, line: drawn(line) }],
  onSaved: () => workspace.selectNamed([item.name]),
});

export function merge(workspace: Workspace, committer: Committer): Promise<void> {
  const items = workspace.selection;
  return committer.submit({
    message: `Merge ${listSome(namesOf(items), 3)}`,
    items,
    operations: (now) => [{ op: "merge", features: namesOf(now), version: now.map(({ version }) => version) }],
    onSaved: () => workspace.selectNamed([items[0].name]),
  });
}

export function remove(workspace: Workspace, committer: Committer): Promise<void> {
  return committer.submit({
    message: `Delete ${listSome(namesOf(workspace.selection), 3)}`,
    items: workspace.selection,
    operations: (now) => now.map(({ name, version }) => ({ op: "delete", feature: name, version })),
    onSaved: () => workspace.select([]),
  });
}

/** `moved` are copies of linework, as the user has left them. */
export function dragging(workspace: Workspace, moved: Feature[], base: number): Edit {
  const refresh = (): unknown => workspace.selectNamed(namesOf(workspace.selection));
  if (workspace.info.storage === "free") {
    return {
      message: `Reshape ${listSome(namesOf(moved.map(itemOf)), 3)}`,
      items: moved.map(itemOf),
      drawing: moved,
      operations: (items) =>
        items.map(({ name, version }, i) => ({ op: "update", feature: name, version, geometry: drawn(moved[i]) })),
      onSaved: refresh,
    };
  }
  const operations = (): Operation[] => moved.flatMap(dragsOf);
  const isMove = operations().some(({ op }) => op === "moveVertex");
  return { message: isMove ? "Move a corner" : "Reshape an edge", base, drawing: moved, operations, onSaved: refresh };
}

/** What the user has done to a node, or to the inner vertices of an edge. An edge's ends follow its nodes. */
function dragsOf(feature: Feature): Operation[] {
  const { layer, key, geometry } = itemOf(feature);
  const [before, now] = [geometry, feature.getGeometry()].map((shape) =>
    new MultiPoint((shape as SimpleGeometry).getFlatCoordinates(), "XY").getCoordinates(),
  );
  const isInner = (i: number): boolean => layer === "topo-nodes" || (i > 0 && i < now.length - 1);
  const changed = [...now.keys()].filter((i) => isInner(i) && String(now[i]) !== String(before[i]));
  if (now.length === before.length) return changed.map((i) => ({ op: "moveVertex", at: before[i], to: now[i] }));
  const edge = Number(key);
  const [added] = changed;
  if (String(now.filter((_, i) => i !== added)) !== String(before))
    return [{ op: "reshapeEdge", edge, geometry: drawn(feature) }];
  // A new corner is made on its side and then moved, so that the side bends there and at no crossing.
  const at = [0, 1].map((axis) => (before[added - 1][axis] + before[added][axis]) / 2);
  const coordinates = now.map((position, i) => (i === added ? at : position));
  return [
    { op: "reshapeEdge", edge, geometry: { type: "LineString", coordinates } },
    { op: "moveVertex", at, to: now[added] },
  ];
}
