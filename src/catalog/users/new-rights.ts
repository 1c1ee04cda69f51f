/** Checks what is to be granted against the dataset. */
import { lockName, requireDataset, requireLayers } from "../../db/catalogue.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import type { Rights, UserGrantOptions } from "../../requests/options/users.js";
import { checkName, parseReference } from "../../values/names.js";
import { lockDataset } from "../datasets.js";

/** Requires: the session is that of the dataset, if there is one. */
export async function checkedRights(session: Session, options: UserGrantOptions): Promise<Rights> {
  const { role, dataset = null, area = null } = options;
  const layers = options.layers ? [...new Set(options.layers)].sort() : null;
  const isLimited = layers !== null || area !== null;
  if (isLimited && role === "admin")
    throw invalidArgument("the role admin takes neither a layer nor an area", "Grant the role editor for those.");
  if (isLimited && dataset === null) throw invalidArgument("layers and areas are of one dataset", "Name the dataset.");
  if (layers?.length === 0) throw invalidArgument("the list of layers is empty", "Name some, or leave it out for all.");
  if (dataset !== null) {
    // A drop or a rename that is under way ends first.
    await lockName(session, dataset);
    await requireDataset(session, dataset);
    if (isLimited) await lockDataset(session, dataset);
    // The hub commits a moment after a server has let go of those locks.
    if (session.link) await lockName(await session.hub(), dataset);
  }
  if (layers)
    await requireLayers(
      session,
      layers.map((layer) => checkName(layer, "layer")),
    );
  return { role, dataset, layers, area, areaId: area === null ? null : await findArea(session, area) };
}

async function findArea(session: Session, area: string): Promise<number> {
  const { layer, key } = parseReference(area);
  await requireLayers(session, [layer]);
  const [feature] = await session.rows<{ id: number; hasGround: boolean | null }>(
    `SELECT id, ST_Dimension(geom) >= 2 AND NOT ST_IsEmpty(geom) AS "hasGround" FROM feature WHERE layer = $1 AND key = $2`,
    [layer, key],
  );
  if (feature?.hasGround) return feature.id;
  if (feature) throw invalidArgument(`${area} is not an area`, "Name a polygon, such as a district.");
  throw new TopostoreError("unknown-feature", `there is no feature ${area}`, {
    subjects: [area],
    hint: "Name the area as LAYER/KEY.",
  });
}
