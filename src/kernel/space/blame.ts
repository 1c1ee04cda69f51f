/** A feature that clashes with itself has often been bent by a neighbour. This finds out which, by building them alone. */

import type { Tolerances } from "../../geometry/reach.js";
import { type Body, verticesOf } from "../../geometry/space/body.js";
import { box3Of, distance } from "../../geometry/space/vector.js";
import type { Clash } from "./soup.js";
import { SpaceTree } from "./tree.js";

const MOST_SUSPECTS = 8;

/** `fails` tells whether some bodies clash when nothing else is there. */
export function withCauses(
  clashes: Clash[],
  bodies: readonly (Body | null)[],
  { planarity }: Tolerances,
  fails: (some: (Body | null)[]) => boolean,
): Clash[] {
  const isOwn = ({ features }: Clash): boolean => features[0] === features[1];
  if (!clashes.some(isOwn)) return clashes;
  const paired = new Set(clashes.flatMap((clash) => (isOwn(clash) ? [] : clash.features)));
  const vertices = bodies.map((body) => (body ? verticesOf(body) : []));
  const present = [...bodies.keys()].filter((f) => vertices[f].length > 0);
  const tree = new SpaceTree(present.length, (i) => box3Of(vertices[present[i]], planarity));
  return clashes.flatMap((clash): Clash[] => {
    const [f] = clash.features;
    if (!isOwn(clash) || fails([bodies[f]])) return [clash];
    if (paired.has(f)) return [];
    const offsets = new Map<number, number>();
    const offsetOf = (g: number): number =>
      vertices[g].reduce((least, at) => Math.min(least, distance(at, clash.at)), Infinity);
    tree.search(
      box3Of(vertices[f], planarity),
      (i) => present[i] !== f && offsets.set(present[i], offsetOf(present[i])),
    );
    const suspects = [...offsets].sort((a, b) => a[1] - b[1] || a[0] - b[0]).map(([g]) => g);
    // If it takes several neighbours, the nearest stands for them.
    const cause = suspects.slice(0, MOST_SUSPECTS).find((g) => fails([bodies[f], bodies[g]])) ?? suspects[0] ?? f;
    return [{ ...clash, features: [f, cause] }];
  });
}
