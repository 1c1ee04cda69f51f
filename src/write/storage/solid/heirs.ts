/** Which solids of a complex that has been built again continue which stored ones. */
import { indexOf, type SpaceComplex } from "../../../kernel/space/complex.js";

export interface Heir {
  id: number;
  /** Whether it has just the faces that it had. */
  isSame: boolean;
}

/**
 * `former` has, for each solid, the ids that its features had. It gets one of those: that of the very same solid, else the
 * oldest with which it shares a wall, the largest choosing first, else any that is left. `sides` are the stored directed faces.
 */
export function findHeirs(
  { solids }: SpaceComplex,
  former: Map<number, number[]>,
  sides: [id: number, solid: number, shell: number | null][],
  faceIds: number[],
  freshFaces: Set<number>,
): Map<number, Heir> {
  const walls = new Map<number, number>();
  const wallCounts = new Map<number, number>();
  for (const [id, solid] of sides.filter(([, , shell]) => shell !== null)) {
    walls.set(id, solid);
    wallCounts.set(solid, (wallCounts.get(solid) ?? 0) + 1);
  }
  const behind = (face: number): number => walls.get(Math.sign(face) * faceIds[indexOf(face)]) ?? 0;
  const same = (s: number): number[] => {
    const own = solids[s].faces;
    const id = behind(own[0]);
    const isKept = (face: number): boolean => behind(face) === id && !freshFaces.has(indexOf(face));
    return wallCounts.get(id) === own.length && own.every(isKept) ? [id] : [];
  };
  const sharing = (s: number): number[] => [...new Set(solids[s].faces.map(behind))].sort((a, b) => a - b);
  const heirs = new Map<number, Heir>();
  const taken = new Set<number>();
  const choose = (order: number[], candidates: (s: number) => number[], isSame = false): void => {
    for (const s of order.filter((one) => !heirs.has(one))) {
      const id = candidates(s).find((one) => !taken.has(one) && former.get(s)?.includes(one));
      if (id !== undefined && taken.add(id)) heirs.set(s, { id, isSame });
    }
  };
  const all = [...former.keys()];
  choose(all, same, true);
  choose(
    all.toSorted((a, b) => solids[b].volume - solids[a].volume),
    sharing,
  );
  choose(all, (s) => former.get(s) ?? []);
  return heirs;
}
