/** The edit that each action of the user stands for. */
import type Feature from "ol/Feature.js";
import type Geometry from "ol/geom/Geometry.js";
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
  const [nodes, edges] = ["topo-nodes", "topo-edges"].map((kind) =>
    moved.filter((feature) => itemOf(feature).layer === kind),
  );
  const coordinates = (geometry: Geometry | undefined): number[] => (geometry as SimpleGeometry).getFlatCoordinates();
  const differs = (feature: Feature, trim: number): boolean => {
    const [now, before] = [feature.getGeometry(), itemOf(feature).geometry].map(coordinates);
    return String(now.slice(trim, now.length - trim)) !== String(before.slice(trim, before.length - trim));
  };
  return {
    message: nodes.length > 0 ? "Move a node" : "Reshape an edge",
    base,
    drawing: moved,
    // An edge's ends follow its nodes.
    operations: (): Operation[] => [
      ...nodes
        .filter((node) => differs(node, 0))
        .map((node) => ({
          op: "moveNode" as const,
          node: Number(itemOf(node).key),
          to: coordinates(node.getGeometry()),
        })),
      ...edges
        .filter((edge) => differs(edge, 2))
        .map((edge) => ({ op: "reshapeEdge" as const, edge: Number(itemOf(edge).key), geometry: drawn(edge) })),
    ],
    onSaved: refresh,
  };
}
