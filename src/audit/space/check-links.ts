/** Checks that the rows of a complex in space agree with each other, from edges up to solids. */
import { areaVector, type Facet, forEachSide, turned } from "../../geometry/space/facet.js";
import {
  axesAcross,
  compareVecs,
  cross,
  dot,
  heightOver,
  meanOf,
  minus,
  norm,
  times,
  unit,
  type Vec,
} from "../../geometry/space/vector.js";
import type { Edge, Face } from "./scene.js";
import { depthIn, type TileState } from "./tile-state.js";

/** What rounding can do to a sum of doubles, as a share of it. */
const ROUNDING = 1e-9;

const inWorld = ({ frame }: TileState, polygon: Facet): Facet => polygon.map((ring) => ring.map(frame.outOf));

export function checkLinks(state: TileState): void {
  const { nodes, edges, faces, solids, malformed } = state.scene;
  for (const subject of malformed)
    state.report("geometry-malformed", [subject], "has a geometry that cannot be used", undefined);
  for (const [id, { ends, line }] of edges) {
    for (const [i, node] of ends.entries()) {
      const [at, subjects] = [line.at(-i) as Vec, [`edge:${id}`, `node:${node}`]];
      const own = nodes.get(node);
      if (!own) state.report("node-missing", subjects, `has node:${node}, which does not exist`, at);
      else if (compareVecs(own.at, at) !== 0) {
        state.report("edge-off-node", subjects, `does not ${i ? "end" : "start"} at node:${node}`, at);
        state.doubted.add(subjects[1]);
      }
    }
  }
  for (const [id, face] of faces) checkFace(state, id, face);
  for (const [id, solid] of solids) checkSolid(state, id, solid);
  for (const [id, edge] of edges) if (state.owns(edge.line[0])) checkRound(state, id, edge);
}

function checkFace(state: TileState, id: number, face: Face): void {
  const { edges, sides } = state.scene;
  const { walks, polygon, normal, point, area, statedArea } = face;
  const name = `face:${id}`;
  const lost = walks.flat().find((edge) => !edges.has(Math.abs(edge)));
  if (lost)
    state.report(
      "edge-missing",
      [name, `edge:${Math.abs(lost)}`],
      `has edge:${Math.abs(lost)}, which does not exist`,
      point,
    );
  if (lost || state.isDoubted("edge", walks.flat())) {
    state.doubted.add(name);
    return;
  }
  const differs = (fault: string, at = point): void => state.report("face-geometry-differs", [name], fault, at);
  const lineOf = (edge: number): Vec[] =>
    (edge > 0 ? edges.get(edge)?.line : edges.get(-edge)?.line.toReversed()) as Vec[];
  // A dangle cancels itself.
  const balance = new Map<string, number>();
  const count = (from: Vec, to: Vec, sign: number): void => {
    const order = Math.sign(compareVecs(from, to));
    const key = order < 0 ? `${from} ${to}` : `${to} ${from}`;
    balance.set(key, (balance.get(key) ?? 0) + order * sign);
  };
  for (const walk of walks) {
    forEachSide(walk.map(lineOf), (line, next) => {
      if (line.length > 2 || compareVecs(line[1], next[0]) !== 0)
        differs("has a ring whose edges do not follow each other", next[0]);
      count(line[0], line[1], 1);
    });
  }
  for (const ring of polygon) forEachSide(ring, (from, to) => count(from, to, -1));
  if (walks.length === 0 || [...balance.values()].some((sum) => sum !== 0))
    differs("is not bounded by exactly its edges");
  const own = polygon.reduce((sum, ring) => sum + dot(areaVector(ring), normal), 0);
  const due = state.frame.earth ? state.frame.area(inWorld(state, polygon)) : own;
  const isAlong = own > 0 && Math.abs(norm(normal) - 1) < ROUNDING && (!state.frame.earth || own > 0.9 * area);
  if (!(isAlong && Math.abs(due - statedArea) <= ROUNDING * due + state.reach ** 2))
    differs("has not the area or the normal of its polygon");
  const furthest = polygon.flat().reduce((most, at) => Math.max(most, Math.abs(heightOver(point, normal, at))), 0);
  if (furthest > 4 * state.planarity || depthIn(face, point) < -state.planarity)
    differs("does not hold its point, or leaves its plane");
  if (!sides.has(id) || !sides.has(-id))
    state.report("solid-differs", [name], "does not name a solid on each side", point);
}

/** Each face must stand where it is said to, and the two faces of each wedge must name the same solid for it. */
function checkRound(state: TileState, id: number, { line, round }: Edge): void {
  const { faces, sides } = state.scene;
  if (
    state.isDoubted(
      "face",
      round.map(({ face }) => face),
    )
  )
    return;
  const way = unit(minus(line[1], line[0]));
  const [zero, quarter] = axesAcross(way);
  for (const { face, angle } of round) {
    const inward = times(cross((faces.get(Math.abs(face)) as Face).normal, way), Math.sign(face));
    if (!(Math.cos(Math.atan2(dot(inward, quarter), dot(inward, zero)) - angle) > 1 - ROUNDING))
      state.report(
        "wrong-next",
        [`edge:${id}`, `face:${Math.abs(face)}`],
        `has face:${Math.abs(face)} at the wrong angle`,
        line[0],
      );
  }
  forEachSide(round, ({ face }, { face: next }) => {
    const [one, other] = [sides.get(-face)?.solid, sides.get(next)?.solid];
    const subjects = [`face:${Math.abs(face)}`, `face:${Math.abs(next)}`, `edge:${id}`];
    // A face that is missing shows at each of its edges.
    if (one !== other && !state.isDoubted("solid", [one ?? 0, other ?? 0]))
      state.report(
        "solid-differs",
        subjects,
        `names solid:${one} where face:${Math.abs(next)} names solid:${other}`,
        line[0],
      );
  });
}

/** The boundary of its boundary is nothing, and it encloses its volume. */
function checkSolid(state: TileState, id: number, solid: { volume: number; faces: number[] }): void {
  const name = `solid:${id}`;
  if (state.isDoubted("face", solid.faces) || solid.faces.some((face) => !state.scene.faces.has(Math.abs(face)))) {
    state.doubted.add(name);
    return;
  }
  const own = solid.faces.flatMap((signed) => {
    const face = state.scene.faces.get(Math.abs(signed));
    return face ? { ...face, sign: Math.sign(signed) } : [];
  });
  const balance = new Map<number, number>();
  let [volume, area] = [0, 0];
  for (const face of own) {
    for (const edge of face.walks.flat())
      balance.set(Math.abs(edge), (balance.get(Math.abs(edge)) ?? 0) + Math.sign(edge) * face.sign);
    // A ring that is not quite planar counts as a fan about the mean of its vertices.
    for (const ring of face.polygon)
      volume += (face.sign * heightOver(own[0].point, areaVector(ring), meanOf(ring))) / 3;
    area += face.statedArea;
  }
  if (state.frame.earth)
    volume = state.frame.volume(own.map(({ polygon, sign }) => inWorld(state, sign > 0 ? polygon : turned(polygon))));
  if (own.length === 0 || [...balance.values()].some((sum) => sum !== 0))
    state.report("solid-differs", [name], "is not closed by its faces", own[0]?.point);
  else if (!(Math.abs(volume - solid.volume) <= ROUNDING * (Math.abs(volume) + area)))
    state.report(
      "solid-differs",
      [name],
      `has the volume ${solid.volume}, and its faces enclose ${volume}`,
      own[0].point,
    );
}
