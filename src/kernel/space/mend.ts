/** Repairs what has one plain remedy. No vertex moves. The result may still be invalid. */
import { append } from "../../geometry/multimap.js";
import { locateInRing } from "../../geometry/orientation.js";
import type { Tolerances } from "../../geometry/reach.js";
import { type Body, componentsOf, edgesOf } from "../../geometry/space/body.js";
import {
  along,
  areaVector,
  deviationOf,
  type Facet,
  flatRing,
  forEachSide,
  planeOf,
  type Ring,
  type Shell,
  type Solid,
  turned,
  volumeOf,
} from "../../geometry/space/facet.js";
import {
  box3Of,
  distance,
  dot,
  longestAxis,
  nearestOn,
  norm,
  shareAlong,
  type Vec,
} from "../../geometry/space/vector.js";
import { plural } from "../../problems/wording.js";
import { findFacetFault } from "./facet-faults.js";
import { areCollinear } from "./predicates.js";
import { SpaceTree } from "./tree.js";
import { triangulate } from "./triangulate.js";

/** With what was done, in words. */
export function mendBody(body: Body, tolerances: Tolerances): { body: Body; deeds: string[] } {
  const mender = new Mender(tolerances);
  const facets = body.facets.flatMap((facet) => mender.facet(facet));
  const surfaces = body.surfaces.map((surface) => mender.oriented(surface.flatMap((facet) => mender.facet(facet))));
  const solids = body.solids.flatMap((solid) => mender.solid(solid));
  const deeds = [...mender.deeds].map(([deed, count]) =>
    deed.replace(/#(\w+( hole)?)/, (_, noun) => plural(count, noun)),
  );
  return { body: { ...body, facets, surfaces: surfaces.filter(({ length }) => length > 0), solids }, deeds };
}

class Mender {
  /** The noun after # is counted. */
  readonly deeds = new Map<string, number>();

  constructor(private readonly tolerances: Tolerances) {}

  facet(given: Facet): Facet[] {
    const rings = given.map((ring) => ring.filter((at, i) => at !== ring.at(i - 1)));
    const hasArea = (ring: Ring): boolean => ring.length > 2 && ring.some((at) => !areCollinear(ring[0], ring[1], at));
    this.note("left out repeated vertices", Number(rings.some((ring, r) => ring.length < given[r].length)));
    this.note("left out #ring without area", rings.filter((ring) => !hasArea(ring)).length);
    if (!hasArea(rings[0])) return [];
    const normal = areaVector(rings[0]);
    const facet = rings
      .filter(hasArea)
      .map((ring, r) =>
        r > 0 && dot(areaVector(ring), normal) > 0 && this.note("turned #hole") ? ring.toReversed() : ring,
      );
    if (findFacetFault(facet, this.tolerances.planarity)?.code !== "not-planar") return [facet];
    this.note("cut #polygon into triangles, for not being planar");
    return triangulate(facet).map((corners) => [corners]);
  }

  /** An outer shell that is in pieces gives a solid for each. */
  solid(given: Solid): Solid[] {
    const shells = given.map((shell) =>
      this.capped(this.oriented(this.stitched(shell.flatMap((facet) => this.facet(facet))))),
    );
    const facing = (shell: Shell, isOuter: boolean): Shell =>
      volumeOf(shell) > 0 !== isOuter && this.note("turned #shell inside out") ? shell.map(turned) : shell;
    if (shells[0].length === 0) return [given];
    if (shells.length > 1) return [shells.filter(({ length }) => length > 0).map((shell, s) => facing(shell, s === 0))];
    const pieces = componentsOf(shells[0]);
    if (pieces.length === 1 || pieces.some((piece) => volumeOf(piece) <= 0)) return [[facing(shells[0], true)]];
    this.note("made #solid of one that was in pieces", pieces.length);
    return pieces.map((piece) => [piece]);
  }

  /** In each piece, the fewer facets are turned to agree with the more. */
  oriented(shell: Shell): Shell {
    const beside = shell.map((): [facet: number, agrees: boolean][] => []);
    for (const { uses } of edgesOf(shell).filter((edge) => edge.uses.length === 2))
      for (const [i, { facet }] of uses.entries())
        beside[facet].push([uses[1 - i].facet, uses[0].isForward !== uses[1].isForward]);
    const isTurned = new Map<number, boolean>();
    for (const start of shell.keys()) {
      if (isTurned.has(start)) continue;
      const piece = new Map([[start, false]]);
      for (const [facet, flips] of piece)
        for (const [other, agrees] of beside[facet]) if (!piece.has(other)) piece.set(other, agrees === flips);
      const areMost = 2 * [...piece.values()].filter(Boolean).length > piece.size;
      for (const [facet, flips] of piece) isTurned.set(facet, flips !== areMost);
    }
    return shell.map((facet, i) => (isTurned.get(i) && this.note("turned #face") ? turned(facet) : facet));
  }

  /** A vertex that lies on an open edge of another facet is put into it. */
  private stitched(shell: Shell): Shell {
    const open = edgesOf(shell).filter(({ uses }) => uses.length === 1);
    const ends = [...new Set(open.flatMap((edge) => edge.ends))];
    const tree = new SpaceTree(ends.length, (i) => box3Of([ends[i]], this.tolerances.reach));
    const gains = new Map<Vec, Map<Vec, Vec[]>>();
    for (const {
      ends: [from, to],
      uses,
    } of open) {
      const on: Vec[] = [];
      const own = shell[uses[0].facet];
      tree.search(box3Of([from, to]), (i) => {
        if (
          distance(nearestOn(from, to, ends[i]), ends[i]) <= this.tolerances.reach &&
          !own.some((ring) => ring.includes(ends[i]))
        )
          on.push(ends[i]);
      });
      if (this.note("joined #edge to the corners along it", Math.sign(on.length)))
        gains.set(
          from,
          (gains.get(from) ?? new Map()).set(
            to,
            on.sort((a, b) => shareAlong(from, to, a) - shareAlong(from, to, b)),
          ),
        );
    }
    return shell.map((facet) =>
      facet.map((ring) => ring.flatMap((at, i) => [at, ...(gains.get(at)?.get(ring[(i + 1) % ring.length]) ?? [])])),
    );
  }

  /** A loop that lies within another in the same plane, as a courtyard does, is a hole in its cap. */
  private capped(shell: Shell): Shell {
    const { planarity } = this.tolerances;
    const loops = openLoops(shell).filter(
      (loop) => norm(areaVector(loop)) > 0 && deviationOf([loop], planeOf([loop])) <= planarity,
    );
    const caps: Ring[][] = [];
    for (const loop of loops.sort((a, b) => norm(areaVector(b)) - norm(areaVector(a)))) {
      const holder = caps.findLast(([outer]) => {
        const plane = planeOf([outer]);
        const project = along(longestAxis(plane.normal));
        const isWithin = (): boolean =>
          loop.every((at) => locateInRing(flatRing(outer, project), ...project(at)) !== "exterior");
        return dot(plane.normal, areaVector(loop)) < 0 && deviationOf([loop], plane) <= planarity && isWithin();
      });
      holder?.push(loop) ?? caps.push([loop]);
    }
    this.note("capped #planar hole", caps.length);
    return [...shell, ...caps];
  }

  private note(deed: string, count = 1): boolean {
    if (count > 0) this.deeds.set(deed, (this.deeds.get(deed) ?? 0) + count);
    return count > 0;
  }
}

/** The simple loops of the edges that have one facet, in the direction that a facet over them would take. */
function openLoops(shell: Shell): Ring[] {
  const onward = new Map<Vec, Vec[]>();
  for (const { ends, uses } of edgesOf(shell)) if (uses.length === 1) append(onward, ends[1], ends[0]);
  const loops: Ring[] = [];
  for (const start of onward.keys()) {
    const path = [start];
    const places = new Map([[start, 0]]);
    for (let next = onward.get(start)?.pop(); next; next = onward.get(next)?.pop()) {
      const place = places.get(next);
      if (place !== undefined) loops.push(path.splice(place));
      if (place !== undefined) forEachSide(loops[loops.length - 1], (at) => places.delete(at));
      places.set(next, path.push(next) - 1);
    }
  }
  return loops;
}
