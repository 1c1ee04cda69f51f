/**
 * Takes borrowed vertices out of the stored paths again, once what put them there has gone (guarantee 7).
 *
 * A loan ends if its lender has departed. One whose lender is not known ends if it is on departed linework,
 * no feature owns the vertex, and nothing branches there. A vertex always stays if an arrival comes with it or branches there.
 * An arrival that only runs along the side has got the vertex from that side, and loses it with the others.
 * Noding follows, so a path that cannot do without a vertex gets it back.
 */

import type { Box } from "../../geometry/box.js";
import { type Lists, listAt } from "../../geometry/lists.js";
import type { Path } from "../../geometry/shape.js";
import { PathsBuilder } from "../planar/linework.js";
import type { RoundedLinework } from "../planar/rounding.js";
import type { Patch } from "./patch.js";
import type { Scene } from "./scene.js";
import type { LoansInScene } from "./sides.js";

export interface Departure {
  lenders: ReadonlySet<number>;
  linework: readonly Path[];
}

export interface Straightened {
  paths: Lists;
  /** For each feature the vertices that it has lost. */
  ended: Map<number, Set<number>>;
  /** Where loans of the departed lenders are. All of that must be in view. */
  places: Box[];
}

export function straighten(
  patch: Patch,
  scene: Scene,
  { vertices, paths, moved }: RoundedLinework,
  loans: LoansInScene,
  departure: Departure,
): Straightened {
  const { threads, storedCount } = scene;
  const loose = new Set<number>();
  for (const xy of [...departure.linework, ...scene.released.map((edge) => edge.xy)]) {
    for (let i = 0; i < xy.length; i += 2) loose.add(vertices.find(xy[i], xy[i + 1]));
  }
  const isBorrowed = new Uint8Array(vertices.count);
  for (const lenders of loans.values()) for (const v of lenders.keys()) isBorrowed[v] = 1;

  const given = scene.paths.items.subarray(scene.paths.start[storedCount], scene.paths.start[threads.length]);
  const fixed = new Set(given.map(moved).filter((v) => isBorrowed[v]));
  const passed: { feature: number; v: number }[] = [];
  const beside = new Map<number, Set<number>>();
  threads.forEach(({ feature, kind }, p) => {
    const path = listAt(paths, p);
    const last = path.length - 1;
    const isRing = kind === "bound" && path[0] === path[last];
    for (let i = 0; i <= last && kind !== "clip"; i++) {
      const v = path[i];
      if (!isBorrowed[v]) continue;
      const isLoan = loans.get(feature)?.has(v);
      if (p >= storedCount) passed.push({ feature, v });
      else if (!isLoan) loose.delete(v);
      else if (!isRing && (i === 0 || i === last)) fixed.add(v);
      beside.set(
        v,
        (beside.get(v) ?? new Set<number>()).add(path[i > 0 ? i - 1 : last - 1]).add(path[i < last ? i + 1 : 1]),
      );
    }
  });

  for (const { v } of passed) if (beside.get(v)?.size !== 2) fixed.add(v);

  const ended = new Map<number, Set<number>>();
  for (const [feature, lenders] of loans) {
    const over = [...lenders].filter(
      ([v, lender]) => !fixed.has(v) && (departure.lenders.has(lender) || (loose.has(v) && beside.get(v)?.size === 2)),
    );
    if (over.length > 0) ended.set(feature, new Set(over.map(([v]) => v)));
  }
  const gone = new Set([...ended.values()].flatMap((some) => [...some]));
  for (const { feature, v } of passed) if (gone.has(v)) ended.set(feature, (ended.get(feature) ?? new Set()).add(v));
  const places = [...loans.keys()]
    .flatMap((feature) => patch.featureLinks.get(feature).loans)
    .flatMap(({ x, y, lender }): Box[] => (departure.lenders.has(lender) ? [[x, y, x, y]] : []));
  return { paths: ended.size > 0 ? without(scene, paths, ended) : paths, ended, places };
}

function without({ threads }: Scene, paths: Lists, ended: Map<number, Set<number>>): Lists {
  const out = new PathsBuilder(paths.items.length);
  threads.forEach(({ feature, kind }, p) => {
    const path = listAt(paths, p);
    const gone = kind !== "clip" ? ended.get(feature) : undefined;
    const kept = gone ? path.filter((v) => !gone.has(v)) : path;
    for (const v of kept) out.add(v);
    // A ring that started at a lost vertex is closed again.
    if (gone?.has(path[0])) out.add(kept[0] ?? path[0]);
    out.end();
  });
  return out.finish();
}
