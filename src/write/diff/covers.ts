/** Puts what follows from the areas on each face into a difference: the links of derived features, and borders. */

import type { EdgeRow } from "../../kernel/patch/rows.js";
import type { Rows } from "../rows.js";
import type { Difference } from "./difference.js";

export function diffCovers(difference: Difference): void {
  const { buffer } = difference;
  const { patch, loader } = buffer;
  const idOf = (name: string): number =>
    loader.derivedIds.get(name) ?? difference.id("feature", buffer.find(name)?.id ?? 0);
  const derivedWas = (face: number): number[] => loader.derivedOnFace.get(face)?.map(idOf) ?? [];
  const derivedIs = (face: number): number[] => buffer.derivedOnFace.get(face)?.map(idOf) ?? derivedWas(face);
  for (const face of buffer.derivedOnFace.keys())
    relink(difference, difference.id("face", face), derivedWas(face), derivedIs(face));

  const was = (face: number): number[] => [...(patch.faces.original(face)?.features ?? []), ...derivedWas(face)];
  const is = (face: number): number[] => [
    ...patch.faces.get(face).features.map((id) => difference.id("feature", id)),
    ...derivedIs(face),
  ];
  const faces = [...patch.faces.stored.keys(), ...buffer.derivedOnFace.keys()];
  const changes = new Map<string, Rows["borders"]>();
  for (const id of new Set([...patch.edges.stored.keys(), ...faces.flatMap((face) => patch.edgesOfFace.of(face))])) {
    const [before, after] = [patch.edges.original(id), patch.edges.find(id)];
    const pairs = { lost: pairsAcross(before, was), gained: pairsAcross(after, is) };
    for (const [kind, other] of [
      ["lost", "gained"],
      ["gained", "lost"],
    ] as const) {
      for (const [name, [feature, neighbor]] of pairs[kind]) {
        if (before?.xy === after?.xy && pairs[other].has(name)) continue;
        const change = changes.get(name) ?? { feature, neighbor, lost: [], gained: [] };
        change[kind].push(difference.id("edge", id));
        changes.set(name, change);
      }
    }
  }
  for (const change of changes.values()) difference.add("borders", change);
}

function relink(difference: Difference, face: number, was: number[], is: number[]): void {
  const [lost, gained] = [without(was, is), without(is, was)];
  if (lost.length + gained.length > 0) difference.writeSet.faces.push(face);
  for (const feature of lost) difference.add("goneFeatureFaces", { feature, face });
  for (const feature of gained) difference.add("featureFaces", { feature, face });
}

const without = (ids: number[], others: number[]): number[] => ids.filter((id) => !others.includes(id));

function pairsAcross(edge: EdgeRow | undefined, coverOf: (face: number) => number[]): Map<string, number[]> {
  const [left = [], right = []] = edge?.face.map(coverOf) ?? [];
  const opposite = without(right, left);
  const pairs = without(left, right).flatMap((a) => opposite.map((b) => (a < b ? [a, b] : [b, a])));
  return new Map(pairs.map((pair) => [String(pair), pair]));
}
