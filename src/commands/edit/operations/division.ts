/** Reads the pieces of a feature off the complex, once the line of a split is in it. */

import { type Box, boxOf } from "../../../geometry/box.js";
import { DisjointSets } from "../../../geometry/disjoint-sets.js";
import { pathLength } from "../../../geometry/measures.js";
import { append } from "../../../geometry/multimap.js";
import type { Path } from "../../../geometry/shape.js";
import type { Patch } from "../../../kernel/patch/patch.js";
import { faceSize } from "../../../kernel/patch/reconcile.js";
import { lineAlong } from "../../../kernel/patch/redraw.js";
import { type FeatureLinks, way } from "../../../kernel/patch/rows.js";

/** Even on a coarse grid, sizes that differ by more than this share are not equal. */
const NEARLY_EQUAL = 1e-4;

export interface Piece {
  faces: number[];
  lines: (readonly number[])[];
  size: number;
}

export interface Division {
  /** The pieces of what the line has divided, and the parts that it has not. */
  pieces: Piece[];
  untouched: Piece[];
  /** Where the pieces now meet: stretches of the line in an area, and positions on a line. */
  seams: Path[];
}

/** Largest first. Pieces that only rounding tells apart go from west to east, so that no induced vertex decides between them. */
export function rank(patch: Patch, pieces: readonly Piece[]): Piece[] {
  const boxAround = ({ faces, lines }: Piece): Box =>
    boxOf(
      [...faces.flatMap((face) => patch.edgesOfFace.of(face)), ...lines.flat()].flatMap((id) =>
        boxOf(patch.edges.get(Math.abs(id)).xy),
      ),
    );
  return pieces.toSorted((a, b) => {
    const excess = b.size - a.size;
    if (Math.abs(excess) > NEARLY_EQUAL * a.size) return excess;
    const [p, q] = [a, b].map(boxAround);
    const rounding = a.faces.length > 0 ? 4 * (p[2] - p[0] + p[3] - p[1]) : 2;
    return Math.abs(excess) > rounding ? excess : p[0] - q[0] || p[1] - q[1] || p[2] - q[2] || p[3] - q[3];
  });
}

export function divideArea(patch: Patch, feature: number, knife: FeatureLinks): Division {
  const faces = new Set(patch.facesOfFeature.of(feature));
  const onKnife = new Set(knife.lines.flat().map(Math.abs));
  const inner = [...new Set([...faces].flatMap((face) => patch.edgesOfFace.of(face)))]
    .map((id) => patch.edges.get(id))
    .filter(({ face }) => face.every((id) => faces.has(id)));
  const [before, after] = [new DisjointSets(), new DisjointSets()];
  for (const { id, face } of inner) {
    before.join(face[0], face[1]);
    if (!onKnife.has(id)) after.join(face[0], face[1]);
  }
  const seams = inner.filter(({ face }) => after.find(face[0]) !== after.find(face[1]));
  const divided = new Set(seams.map(({ face }) => before.find(face[0])));
  const pieces = new Map<number, Piece>();
  for (const face of faces) {
    const piece = pieces.get(after.find(face)) ?? { faces: [], lines: [], size: 0 };
    pieces.set(after.find(face), piece);
    piece.faces.push(face);
    piece.size += faceSize(patch, face);
  }
  const isDivided = (piece: Piece): boolean => divided.has(before.find(piece.faces[0]));
  const all = [...pieces.values()];
  const isSeam = new Set(seams.map(({ id }) => id));
  return {
    pieces: all.filter(isDivided),
    untouched: all.filter((piece) => !isDivided(piece)),
    seams: knife.lines
      .flatMap((ids) => stretchesOf(ids, (id) => isSeam.has(Math.abs(id))))
      .map((ids) => lineAlong(patch, ids)),
  };
}

/** The runs of a list whose members all pass a test. */
function stretchesOf(ids: readonly number[], test: (id: number) => boolean): number[][] {
  const stretches: number[][] = [[]];
  for (const id of ids) test(id) ? stretches[stretches.length - 1].push(id) : stretches.push([]);
  return stretches.filter(({ length }) => length > 0);
}

/** A stretch of one part of a line, from a cut or an end to the next. */
interface Run {
  part: number;
  ids: number[];
}

/** A part that ends on another stays with it, unless the cut is there. */
export function divideLines(patch: Patch, feature: number, knife: FeatureLinks): Division {
  const originOf = (id: number): number => patch.edges.get(Math.abs(id)).origin[way(id)];
  const onKnife = new Set(knife.lines.flat().map(Math.abs));
  const knifeNodes = new Set([...knife.nodes, ...[...onKnife].flatMap((id) => [originOf(id), originOf(-id)])]);
  const isCut = (node: number, a: number, b: number): boolean =>
    knifeNodes.has(node) && !(onKnife.has(Math.abs(a)) && onKnife.has(Math.abs(b)));
  const cuts = new Set<number>();
  const runs = patch.featureLinks.get(feature).lines.flatMap((ids, part) => {
    const own: Run[] = [];
    ids.forEach((id, i) => {
      if (i > 0 && isCut(originOf(id), ids[i - 1], id)) cuts.add(originOf(id));
      if (i === 0 || isCut(originOf(id), ids[i - 1], id)) own.push({ part, ids: [] });
      own[own.length - 1].ids.push(id);
    });
    // A closed line that is cut twice or more has no end left.
    const [start, last] = [originOf(ids[0]), ids[ids.length - 1]];
    if (own.length > 2 && start === originOf(-last) && !isCut(start, last, ids[0]))
      own[0].ids.unshift(...(own.pop()?.ids ?? []));
    return own;
  });

  const [before, after] = [new DisjointSets(), new DisjointSets()];
  const atNode = new Map<number, [run: number, edge: number][]>();
  runs.forEach(({ part, ids }, r) => {
    if (runs[r - 1]?.part === part) before.join(r - 1, r);
    for (const id of ids.flatMap((edge) => [edge, -edge])) append(atNode, originOf(id), [r, id]);
  });
  patch.featureLinks.get(feature).lines.forEach((ids, part) => {
    for (const end of [ids[0], -ids[ids.length - 1]]) {
      const here = atNode.get(originOf(end)) ?? [];
      const [own] = here.find(([r, id]) => id === end && runs[r].part === part) ?? [0];
      for (const [r, id] of here.filter(([other]) => runs[other].part !== part)) {
        before.join(own, r);
        if (isCut(originOf(end), end, id)) cuts.add(originOf(end));
        else after.join(own, r);
      }
    }
  });

  const pieces = new Map<number, Piece>();
  runs.forEach(({ ids }, r) => {
    const piece = pieces.get(after.find(r)) ?? { faces: [], lines: [], size: 0 };
    pieces.set(after.find(r), piece);
    piece.lines.push(ids);
    piece.size += pathLength(lineAlong(patch, ids));
  });
  const counts = new Map<number, number>();
  for (const r of pieces.keys()) counts.set(before.find(r), (counts.get(before.find(r)) ?? 0) + 1);
  const those = (isDivided: boolean): Piece[] =>
    [...pieces].flatMap(([r, piece]) => ((counts.get(before.find(r)) !== 1) === isDivided ? piece : []));
  const seams = [...cuts].map((id) => patch.nodes.get(id)).map(({ x, y }) => [x, y]);
  return { pieces: those(true), untouched: those(false), seams };
}
