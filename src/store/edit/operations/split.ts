/** split: the line goes in as a feature would, the pieces are read off the complex, and the line is taken out again. */
import { DisjointSets } from "../../../geometry/disjoint-sets.js";
import { locateInRing } from "../../../geometry/orientation.js";
import type { Path, Position, ShapeType } from "../../../geometry/shape.js";
import { distanceWithin } from "../../../kernel/patch/obstacles.js";
import type { Patch } from "../../../kernel/patch/patch.js";
import { faceSize } from "../../../kernel/patch/reconcile.js";
import { lineAlong } from "../../../kernel/patch/redraw.js";
import { pathsOf, way } from "../../../kernel/patch/rows.js";
import { boxesOver, withSegmentsMet } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../changeset.js";
import { requireFeature } from "../conflicts.js";
import type { Draft } from "../draft.js";
import type { Identity } from "../loader.js";
import { malformed } from "../validate.js";
import { boundaryOf, forgetLenders, loansOff, loansOnPaths } from "./lending.js";

interface Piece {
  faces: number[];
  lines: (readonly number[])[];
  size: number;
}

interface Division {
  /** The pieces of what the line has divided, and the parts that it has not. */
  pieces: Piece[];
  untouched: Piece[];
  /** Where the pieces now meet. */
  seams: Path[];
}

type Part = NonNullable<Op<"split">["parts"]>[number];

export async function split(draft: Draft, { feature, version, line, parts = [] }: Op<"split">): Promise<void> {
  const { patch, frame } = draft;
  const parent = await requireFeature(draft, feature, version);
  const { shape: blade } = frame.geometry(line, "line");
  if (!blade?.lines.length || blade.points.length + blade.polygons.length > 0)
    throw malformed('"line" is not a line', "Give a LineString or a MultiLineString.");
  const { shape } = await draft.drawn(parent.id);
  const site = await draft.site(withSegmentsMet(boxesOver(blade), pathsOf(shape)), [parent.id]);
  const knife = draft.place("LineString").id;
  draft.relief.offer(blade);
  await site.rebuild({ arrivals: draft.curves.admit([], [{ feature: knife, shape: blade }]), reach: frame.reach });

  const cut = patch.makeUps.get(knife);
  const { pieces, untouched, seams } = shape?.polygons.length
    ? divideArea(patch, parent.id, cut.lines)
    : divideLines(patch, parent.id, cut.lines);
  if (pieces.length < 2)
    throw refusal(feature, `the line does not divide ${feature}`, "Draw it right across, from outside to outside.");
  const largest = pieces.sort((a, b) => b.size - a.size)[0];
  for (const { faces, lines } of untouched)
    Object.assign(largest, { faces: largest.faces.concat(faces), lines: largest.lines.concat(lines) });
  const outline = boundaryOf(patch, parent.id);
  const before = patch.makeUps.get(parent.id);
  const gained = loansOff(loansOnPaths(cut.loans, seams), outline);
  const loans = [...loansOff(before.loans, seams), ...(shape?.polygons.length ? gained : [])];
  // The other parts of a collection stay with its largest piece.
  if (shape?.polygons.length) largest.lines = [...before.lines];

  const named = nameParts(draft, feature, pieces, parts);
  const heir =
    pieces.find((piece) => named.get(piece)?.key?.toString() === parent.key) ??
    pieces.find((piece) => named.get(piece)?.key === undefined);
  patch.unlink(parent.id);
  for (const piece of pieces) {
    const { id } =
      piece === heir ? keep(draft, parent, named.get(piece)) : bear(draft, parent, named.get(piece), shape?.type);
    for (const face of piece.faces) patch.cover(face, id, true);
    patch.makeUps.put({ id, nodes: piece === largest ? before.nodes : [], lines: piece.lines, loans });
  }
  if (!heir) draft.remove(parent.id);
  forgetLenders(patch, [...seams, ...pathsOf(shape)]);
  const linework = cut.lines.map((ids) => lineAlong(patch, ids));
  draft.remove(knife);
  await site.rebuild({ departure: { lenders: new Set([knife]), linework } });
}

function refusal(feature: string, message: string, hint: string, location?: Position): TopostoreError {
  return new TopostoreError("cannot-split", message, { subjects: [feature], hint, location });
}

function keep(draft: Draft, parent: Identity, part: Part | undefined): Identity {
  draft.identities.put({
    ...parent,
    properties: draft.layers.merge(parent.layer ?? "", parent.properties, part?.properties, true),
  });
  draft.reshaped.add(parent.id);
  return parent;
}

function bear(draft: Draft, parent: Identity, part: Part | undefined, type: ShapeType | undefined): Identity {
  const layer = parent.layer ?? "";
  const child = draft.create(
    layer,
    part?.key?.toString(),
    draft.layers.merge(layer, parent.properties, part?.properties, true),
    type,
  );
  draft.descents.push({ parent, child });
  return child;
}

function divideArea(patch: Patch, feature: number, cut: readonly (readonly number[])[]): Division {
  const faces = new Set(patch.facesOfFeature.of(feature));
  const onKnife = new Set(cut.flat().map(Math.abs));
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
  return {
    pieces: all.filter(isDivided),
    untouched: all.filter((piece) => !isDivided(piece)),
    seams: seams.map(({ xy }) => xy),
  };
}

function divideLines(patch: Patch, feature: number, cut: readonly (readonly number[])[]): Division {
  const edgeOf = (id: number) => patch.edges.get(Math.abs(id));
  const onKnife = new Set(cut.flat().map(Math.abs));
  const knifeNodes = new Set([...onKnife].flatMap((id) => edgeOf(id).origin));
  const lengthOf = (xy: Path): number =>
    xy.reduce((sum, x, i) => (i < 2 || i & 1 ? sum : sum + Math.hypot(x - xy[i - 2], xy[i + 1] - xy[i - 1])), 0);
  const division: Division = { pieces: [], untouched: [], seams: [] };
  for (const ids of patch.makeUps.get(feature).lines) {
    const runs: number[][] = [];
    ids.forEach((id, i) => {
      const node = patch.nodes.get(edgeOf(id).origin[way(id)]);
      const isCut =
        i > 0 && knifeNodes.has(node.id) && !(onKnife.has(Math.abs(id)) && onKnife.has(Math.abs(ids[i - 1])));
      if (isCut) division.seams.push([node.x, node.y]);
      if (i === 0 || isCut) runs.push([]);
      runs[runs.length - 1].push(id);
    });
    for (const run of runs)
      division[runs.length > 1 ? "pieces" : "untouched"].push({
        faces: [],
        lines: [run],
        size: lengthOf(lineAlong(patch, run)),
      });
  }
  return division;
}

/** Finds the piece that each part points at: the area that it is in, or the nearest line. */
function nameParts(draft: Draft, feature: string, pieces: Piece[], parts: readonly Part[]): Map<Piece, Part> {
  const { patch, frame } = draft;
  const named = new Map<Piece, Part>();
  for (const [n, part] of parts.entries()) {
    const at = frame.point(part.at, "at");
    const holds = (face: number): boolean => {
      const sides = patch.edgesOfFace
        .of(face)
        .map((id) => patch.edges.get(id))
        .filter((edge) => edge.face[0] !== edge.face[1]);
      const places = sides.map(({ xy }) => locateInRing(xy, ...at));
      return places.includes("boundary") || places.filter((place) => place === "interior").length % 2 === 1;
    };
    const distance = (piece: Piece): number =>
      piece.faces.length > 0
        ? piece.faces.some(holds)
          ? 0
          : Infinity
        : Math.min(...piece.lines.map((ids) => distanceWithin(lineAlong(patch, ids), at, Infinity)));
    const distances = pieces.map(distance);
    const least = distances.reduce((a, b) => Math.min(a, b));
    const found = pieces.filter((_, i) => distances[i] === least && least < Infinity);
    if (found.length !== 1 || named.has(found[0])) {
      const fault =
        found.length === 0
          ? "in no piece"
          : found.length > 1
            ? "between two pieces"
            : "in the same piece as an earlier part";
      throw refusal(
        feature,
        `part ${n + 1} is ${fault} of ${feature}`,
        'Give each part an "at" inside a piece of its own.',
        frame.position(...at),
      );
    }
    named.set(found[0], part);
  }
  return named;
}
