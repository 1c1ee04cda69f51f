/** Judges surfaces and solids as they were given, by ISO 19107. Each test relies on those before it having found nothing. */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { type Body, componentsOf, edgesOf, type ShellEdge } from "../../geometry/space/body.js";
import { type Shell, type Solid, volumeOf } from "../../geometry/space/facet.js";
import { between, box3Of, meanOf, type Vec } from "../../geometry/space/vector.js";
import { type Fault, findCurveFault, findFacetFault } from "./facet-faults.js";
import { above, contactOf, crossEachOther, meetUnduly, shareArea, type Triangle, windingOf } from "./predicates.js";
import { forEachMeeting } from "./tree.js";
import { triangulate } from "./triangulate.js";

/** One fault for each primitive that has any. */
export function findBodyFaults(body: Body, planarity: number, withCurves: boolean): Fault[] {
  return [
    ...(withCurves ? body.lines.map(findCurveFault) : []),
    ...body.facets.map((facet) => findFacetFault(facet, planarity)),
    ...body.surfaces.map((surface) => findShellFault(surface, planarity, false)),
    ...body.solids.map((solid) => findSolidFault(solid, planarity)),
  ].filter((fault) => fault !== undefined);
}

function first<T>(items: readonly T[], find: (item: T, i: number) => Fault | undefined): Fault | undefined {
  for (const [i, item] of items.entries()) {
    const fault = find(item, i);
    if (fault) return fault;
  }
  return undefined;
}

function findShellFault(shell: Shell, planarity: number, mustClose: boolean): Fault | undefined {
  const own = first(shell, (facet) => findFacetFault(facet, planarity));
  if (own) return own;
  if (mustClose && shell.length < 4)
    return { code: "too-few-faces", reason: "a shell has fewer than four faces", at: shell[0][0][0] };
  const edges = edgesOf(shell);
  const atEdge = (
    code: Fault["code"],
    reason: string,
    test: (uses: ShellEdge["uses"]) => boolean,
  ): Fault | undefined => {
    const edge = edges.find(({ uses }) => test(uses));
    return edge && { code, reason, at: between(...edge.ends, 0.5) };
  };
  return (
    atEdge("not-manifold", "more than two faces meet at an edge", ({ length }) => length > 2) ??
    atEdge(
      "wrong-orientation",
      "two faces that meet at an edge face opposite ways",
      ([a, b]) => a.isForward === b?.isForward,
    ) ??
    atEdge("shell-not-closed", "a shell is not closed", ({ length }) => mustClose && length < 2) ??
    (mustClose ? (findPinch(shell, edges) ?? findSplit(shell, edges)) : undefined) ??
    findSelfIntersection(shell, mustClose)
  );
}

/** The corners at a vertex must make one fan. Requires: each edge is used once each way. */
function findPinch(shell: Shell, edges: ShellEdge[]): Fault | undefined {
  const fans = new Map<Vec, Map<Vec, Vec>>();
  for (const ring of edges.length > 0 ? shell.flat() : [])
    for (const [i, at] of ring.entries())
      fans.set(at, (fans.get(at) ?? new Map()).set(ring.at(i - 1), ring[(i + 1) % ring.length]));
  for (const [at, onward] of fans) {
    const [start] = onward.keys();
    let steps = 1;
    for (let spoke = onward.get(start); spoke && spoke !== start && steps <= onward.size; spoke = onward.get(spoke))
      steps++;
    if (steps !== onward.size) return { code: "not-manifold", reason: "a shell is pinched to a point", at };
  }
  return undefined;
}

function findSplit(shell: Shell, edges: ShellEdge[]): Fault | undefined {
  const [, other] = componentsOf(shell, edges);
  return other && { code: "shell-disconnected", reason: "a shell is in several pieces", at: other[0][0][0] };
}

/** For a small closed shell this spares the triangles. */
function isConvex(shell: Shell): boolean {
  const vertices = shell.length <= 16 ? [...new Set(shell.flat(2))] : undefined;
  const isBehind = ([ring, hole]: Shell[number], at: Vec): boolean =>
    !hole && (ring.includes(at) || above(ring[0], ring[1], ring[2], at) < 0);
  return !!vertices && shell.every((facet) => vertices.every((at) => isBehind(facet, at)));
}

function findSelfIntersection(shell: Shell, isClosed: boolean): Fault | undefined {
  if (isClosed && isConvex(shell)) return undefined;
  const triangles = shell.flatMap((facet, owner) => triangulate(facet).map((corners) => ({ owner, corners })));
  let at: Vec | undefined;
  forEachMeeting(
    triangles.map(({ corners }) => box3Of(corners)),
    (i, j) => {
      const [a, b] = [triangles[i], triangles[j]];
      if (!at && a.owner !== b.owner && meetUnduly(a.corners, b.corners)) at = meanOf(a.corners);
    },
  );
  return at && { code: "shell-self-intersects", reason: "faces of one surface cross or touch", at };
}

export function findSolidFault(solid: Solid, planarity: number): Fault | undefined {
  const facing = (shell: Shell, s: number): Fault | undefined =>
    volumeOf(shell) > 0 === (s === 0)
      ? undefined
      : {
          code: "wrong-orientation",
          reason: s ? "a cavity's faces point into the solid" : "its faces point inwards",
          at: shell[0][0][0],
        };
  return (
    first(solid, (shell) => findShellFault(shell, planarity, true)) ??
    first(solid, facing) ??
    (solid.length > 1 ? findCavityFault(solid) : undefined)
  );
}

/** Shells may touch at points and along lines, as long as those do not close off a part. */
function findCavityFault(solid: Solid): Fault | undefined {
  const shells = solid.map((shell) => shell.flatMap(triangulate));
  const corners = solid.map((shell) => new Set(shell.flat(2)));
  const twin = corners.findIndex((own, s) =>
    corners.slice(0, s).some((other) => other.size === own.size && [...own].every((at) => other.has(at))),
  );
  if (twin >= 0) return { code: "shells-intersect", reason: "a shell is there twice", at: solid[twin][0][0][0] };
  const placing = (triangles: Triangle[], s: number): Fault | undefined =>
    first(s > 0 ? triangles.map(meanOf) : [], (at) => {
      if (windingOf(shells[0], at) === 0)
        return { code: "cavity-outside", reason: "a cavity lies outside the solid", at };
      const isNested = shells.some((other, o) => o > 0 && o !== s && windingOf(other, at) !== 0);
      return isNested ? { code: "shells-intersect", reason: "a cavity lies in another", at } : undefined;
    });
  return findShellContact(shells) ?? first(shells, placing);
}

function findShellContact(shells: Triangle[][]): Fault | undefined {
  const all = shells.flatMap((triangles, shell) => triangles.map((corners) => ({ shell, corners })));
  let crossing: Vec | undefined;
  /** For each vertex, the others to which a side leads that lies on an earlier shell. */
  const seams = new Map<Vec, Set<Vec>>();
  const touching = new Set<Vec>();
  forEachMeeting(
    all.map(({ corners }) => box3Of(corners)),
    (i, j) => {
      const [earlier, later] = [all[i].corners, all[j].corners];
      if (crossing || all[i].shell === all[j].shell) return;
      const own = later.map((at, k) => contactOf(at, later[(k + 1) % 3], earlier));
      if (shareArea(earlier, later) || crossEachOther(earlier, later)) crossing = meanOf(later);
      for (const [k, at] of later.entries()) {
        if (contactOf(at, at, earlier)) touching.add(at);
        if (own[k] === "along" && !seams.get(later[(k + 1) % 3])?.has(at))
          seams.set(at, (seams.get(at) ?? new Set<Vec>()).add(later[(k + 1) % 3]));
      }
    },
  );
  if (crossing) return { code: "shells-intersect", reason: "two shells cross, or share an area", at: crossing };
  const numbers = new Map([...touching].map((at, i) => [at, i]));
  const joined = new DisjointSets();
  for (const [at, ends] of seams) {
    for (const end of ends) {
      const [a, b] = [numbers.get(at), numbers.get(end)];
      if (a !== undefined && b !== undefined && !joined.join(a, b))
        return { code: "shells-intersect", reason: "a cavity cuts the solid in two", at };
    }
  }
  return undefined;
}
