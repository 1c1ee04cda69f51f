/** Checks that primitives in space meet only at their boundaries, and that each lies where it is said to. */
import { forEachSide } from "../../geometry/space/facet.js";
import {
  between,
  box3Of,
  cross,
  distance,
  dot,
  heightOver,
  minus,
  nearestOn,
  type Vec,
} from "../../geometry/space/vector.js";
import { type Face, indexed } from "./scene.js";
import { coverOf, depthIn, type TileState } from "./tile-state.js";

interface Segment {
  name: string;
  a: Vec;
  b: Vec;
}

/** Where two segments come within a distance of each other, away from the ends of both. */
function meetingOf({ a, b }: Segment, { a: c, b: d }: Segment, within: number): Vec | undefined {
  const normal = cross(minus(b, a), minus(d, c));
  const share = dot(cross(minus(c, a), minus(d, c)), normal) / dot(normal, normal);
  if (!(share > 0 && share < 1)) return undefined;
  const at = between(a, b, share);
  const isClear =
    [a, b].every((end) => distance(nearestOn(c, d, end), end) > within) &&
    [c, d].every((end) => distance(nearestOn(a, b, end), end) > within);
  return isClear && distance(nearestOn(c, d, at), at) <= within ? at : undefined;
}

const heightOn = ({ centre, normal }: Face, at: Vec): number => heightOver(centre, normal, at);

/** The furthest that the rings of one face are from another, where they are over it. */
function gapOver(one: Face, other: Face, margin: number): number {
  let gap = 0;
  for (const ring of one.polygon) {
    forEachSide(ring, (a, b) => {
      const across = cross(other.normal, minus(b, a));
      const stops = [a];
      for (const theirs of other.polygon) {
        forEachSide(theirs, (c, d) => {
          const [from, to] = [heightOver(a, across, c), heightOver(a, across, d)];
          if (from > 0 !== to > 0) stops.push(nearestOn(a, b, between(c, d, from / (from - to))));
        });
      }
      for (const at of stops) if (depthIn(other, at) >= -margin) gap = Math.max(gap, Math.abs(heightOn(other, at)));
    });
  }
  return gap;
}

export function checkContacts(state: TileState): void {
  const { scene, planarity } = state;
  // The builder joins all that is within the whole of it.
  const close = state.reach / 2;
  const sound = <T>(kind: string, all: Map<number, T>): (T & { id: number; name: string })[] =>
    [...all].flatMap(([id, one]) => (state.isDoubted(kind, [id]) ? [] : { ...one, id, name: `${kind}:${id}` }));
  const [nodes, edges, faces] = [sound("node", scene.nodes), sound("edge", scene.edges), sound("face", scene.faces)];
  const segments = edges.flatMap(({ name, line }) => line.slice(1).map((b, i) => ({ name, a: line[i], b })));
  const nodesNear = indexed(nodes, ({ at }) => box3Of([at], close));
  const segmentsNear = indexed(segments, ({ a, b }) => box3Of([a, b], close));
  const facesNear = indexed(faces, ({ polygon }) => box3Of(polygon[0], close));
  const touches = (face: Face, at: Vec): boolean =>
    Math.abs(heightOn(face, at)) <= close && depthIn(face, at) > 2 * planarity;

  for (const { id, name, at, face: stated } of nodes.filter((node) => state.owns(node.at))) {
    const box = box3Of([at]);
    const twin = nodesNear(box).find((other) => other.id < id && distance(other.at, at) <= close);
    if (twin) state.report("nodes-coincide", [name, twin.name], `is at the position of ${twin.name}`, at);
    const isEnd = (edge: string): boolean | undefined => scene.edges.get(Number(edge.slice(5)))?.ends.includes(id);
    const edge = segmentsNear(box).find(
      (one) => !isEnd(one.name) && distance(nearestOn(one.a, one.b, at), at) <= close,
    );
    if (edge && !twin) state.report("node-on-edge", [name, edge.name], `lies on ${edge.name}`, at);
    const own = scene.faces.get(stated);
    const isWalked = ({ walks }: Face): boolean =>
      walks.flat().some((one) => scene.edges.get(Math.abs(one))?.ends.includes(id));
    const other = facesNear(box).find((face) => face.id !== stated && !isWalked(face) && touches(face, at));
    if (other)
      state.report("wrong-containing-face", [name, other.name], `touches ${other.name}, and does not name it`, at);
    else if (
      !Number.isNaN(stated) &&
      !(own && Math.abs(heightOn(own, at)) <= 4 * planarity && depthIn(own, at) >= -planarity)
    )
      state.report("wrong-containing-face", [name, `face:${stated}`], `names face:${stated}, and is not on it`, at);
  }

  for (const segment of segments) {
    const { name, a, b } = segment;
    const box = box3Of([a, b]);
    for (const other of segmentsNear(box)) {
      if (other.name >= name) continue;
      const isRepeat = [a, b].every((end) => Math.min(distance(end, other.a), distance(end, other.b)) <= close);
      const at = isRepeat ? a : meetingOf(segment, other, close);
      if (at) state.report("edges-cross", [name, other.name], `${isRepeat ? "repeats" : "crosses"} ${other.name}`, at);
    }
    for (const face of facesNear(box)) {
      const [from, to] = [heightOn(face, a), heightOn(face, b)];
      if (from * to >= 0 || Math.min(Math.abs(from), Math.abs(to)) <= 4 * planarity) continue;
      const at = between(a, b, from / (from - to));
      if (depthIn(face, at) > 4 * planarity)
        state.report("primitives-intersect", [name, face.name], `passes through ${face.name}`, at);
    }
  }

  const shellsOf = (id: number): string[] =>
    [id, -id]
      .flatMap((signed) => scene.sides.get(signed) ?? [])
      .flatMap(({ solid, shell }) => (shell > 0 ? `${solid} ${shell}` : []));
  for (const face of faces) {
    // Faces that part by the planarity tolerance somewhere only meet at a shallow angle, and a solid may be thin.
    const isOver = (one: (typeof faces)[number]): boolean =>
      Math.abs(dot(one.normal, face.normal)) > 0.999 &&
      touches(one, face.point) &&
      Math.max(gapOver(one, face, close), gapOver(face, one, close)) <= planarity / 2 &&
      !shellsOf(one.id).some((shell) => shellsOf(face.id).includes(shell));
    const other = facesNear(box3Of([face.point])).find((one) => one !== face && isOver(one));
    if (other) state.report("faces-overlap", [face.name, other.name], `overlaps ${other.name}`, face.point);
  }
}

/** Which solid a point is in follows from the solid angle that its faces cover. */
export function checkContainers(state: TileState): void {
  const { scene, planarity } = state;
  if (state.doubted.size > 0) return;
  const solids = [...scene.solids].map(([id, { faces }]) => {
    const own = faces.map((signed) => ({ ...(scene.faces.get(Math.abs(signed)) as Face), sign: Math.sign(signed) }));
    return { id, faces: own.filter(({ polygon }) => polygon) };
  });
  const solidsNear = indexed(solids, ({ faces }) => box3Of(faces.flatMap(({ polygon }) => polygon[0])));
  /** `stated` are the solids that it bounds, or else the one that it lies in. */
  const test = (name: string, at: Vec, stated: number[], bounds: boolean): void => {
    if (!state.owns(at)) return;
    let holder = 0;
    for (const { id, faces } of solidsNear(box3Of([at]))) {
      if (bounds && stated.includes(id)) continue;
      const heights = faces.map((face) => Math.abs(heightOver(face.point, face.normal, at)));
      if (faces.some((face, i) => heights[i] <= 4 * planarity && depthIn(face, at) >= -4 * planarity)) return;
      // A face whose plane the point is in covers nothing, and its sign could go either way.
      const cover = faces.reduce(
        (sum, face, i) => sum + (heights[i] > state.reach ? face.sign * coverOf(face, at) : 0),
        0,
      );
      if (cover > 0.5) holder = id;
    }
    if (bounds && holder)
      state.report("solids-overlap", [name, `solid:${holder}`], `bounds one solid, and lies in solid:${holder}`, at);
    else if (!bounds && stated.some((solid) => solid !== holder))
      state.report(
        "solid-differs",
        [name],
        `lies in solid:${holder}, and names ${Number.isNaN(stated[0]) ? "none" : `solid:${stated[0]}`}`,
        at,
      );
  };
  const unplaced = (name: string, solid: number, at: Vec): void => {
    if (!Number.isNaN(solid)) state.report("solid-differs", [name], `is not isolated, and names solid:${solid}`, at);
  };
  for (const [id, { point }] of scene.faces) {
    const sides = [id, -id].flatMap((signed) => scene.sides.get(signed) ?? []);
    test(
      `face:${id}`,
      point,
      sides.map(({ solid }) => solid),
      sides.some(({ shell }) => shell > 0),
    );
  }
  const ends = new Set<number>();
  for (const [id, edge] of scene.edges) {
    for (const node of edge.ends) ends.add(node);
    const middle = between(edge.line[0], edge.line[1], 0.5);
    if (edge.round.length > 0) unplaced(`edge:${id}`, edge.solid, middle);
    else test(`edge:${id}`, middle, [edge.solid], false);
  }
  for (const [id, { at, face, solid }] of scene.nodes) {
    if (ends.has(id) || face) unplaced(`node:${id}`, solid, at);
    else test(`node:${id}`, at, [solid], false);
  }
}
