/** Checks the complex of a 3D dataset, a tile at a time. */
import { originalDefinition } from "../../db/crs-rows.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { reachOf } from "../../geometry/reach.js";
import { SpaceFrame } from "../../geometry/space/frame.js";
import { findProfile } from "../../profiles/profiles.js";
import type { TileResult } from "../tile/tile.js";
import type { Plan } from "../tiling.js";
import { checkContacts, checkContainers } from "./check-contacts.js";
import { checkFeatures } from "./check-features.js";
import { checkLinks } from "./check-links.js";
import { withHolders } from "./holders.js";
import { readScene } from "./scene.js";
import { TileState } from "./tile-state.js";

export async function inspectSpace(session: Session, dataset: DatasetRow, plans: Plan[]): Promise<TileResult> {
  const definition = originalDefinition(dataset);
  const [reach, frame] = [reachOf({ definition }, dataset), new SpaceFrame(definition)];
  const planarity = Math.max(reach, dataset.planarity);
  const seen = { nodes: new Set<number>(), edges: new Set<number>(), faces: new Set<number>() };
  let findings: TileResult["findings"] = [];
  for (const { boxes } of plans.filter((plan) => plan.boxes.length > 0)) {
    const state = new TileState(await readScene(session, boxes, 4 * planarity, frame), boxes, reach, planarity, frame);
    checkLinks(state);
    checkContacts(state);
    checkContainers(state);
    checkFeatures(state, findProfile(dataset.profile).dimension === 3);
    findings = findings.concat(withHolders(state.findings, state.scene));
    for (const kind of ["nodes", "edges", "faces"] as const)
      for (const id of state.scene[kind].keys()) seen[kind].add(id);
  }
  const checked = { nodes: seen.nodes.size, edges: seen.edges.size, faces: seen.faces.size, features: 0 };
  return { findings, checked, excused: [], shore: [] };
}
