/** Decides which features go into a 3D dataset, and mends those that it may. */

import type { Examined } from "../../../check/examine.js";
import { complexOf, examine, type Space } from "../../../check/examine.js";
import type { Session } from "../../../db/session.js";
import { followShapeInJson } from "../../../formats/city/semantics.js";
import { ShapeList } from "../../../geometry/shape-list.js";
import { isClosed } from "../../../geometry/space/body.js";
import type { KeyedFeature } from "../../../intake/keys.js";
import type { SpaceComplex } from "../../../kernel/space/complex.js";
import { type Problem, problem, refuseErrors } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import { findProfile } from "../../../profiles/profiles.js";
import { tolerancesOf } from "../../../profiles/settings.js";
import { describeClash, SpaceJudge } from "../../../profiles/space-judge.js";
import { referenceTo } from "../../../values/names.js";
import { readNear } from "../../../write/storage/solid/bodies.js";
import type { ImportOptions } from "../options.js";
import type { Batch } from "../screening.js";
import { LOOSE_PROFILE, VALID_PROFILE } from "./admission.js";

const asSkipped = (finding: Problem, name: string): Problem => ({
  ...finding,
  message: `${name} was skipped: ${finding.message.replace(`${name} is invalid: `, "")}`,
  severity: "warning",
});

export class SpaceScreen {
  /** Why the features cannot all go in. With `skip` there are none. */
  obstacles: Problem[] = [];
  /** A profile in which those would be none. */
  private refuge: string | undefined;
  private entries: (Omit<Examined, "shape"> & { feature: KeyedFeature; s: number })[];
  /** Those of all features, also of those that are left out. */
  private readonly shapes = new ShapeList();

  /** Problems that are no reason to stop go into `skipped`. */
  constructor(
    features: readonly KeyedFeature[],
    shapes: ShapeList,
    private readonly space: Space,
    private readonly onInvalid: ImportOptions["onInvalid"] = "fix",
    private readonly skipped: Problem[],
  ) {
    const judge = new SpaceJudge(space);
    const all = features.map((feature, s) => {
      const { shape, ...examined } = examine(
        judge,
        space,
        shapes.get(feature.shape),
        referenceTo(feature),
        onInvalid !== "fail",
      );
      this.shapes.add(shape);
      const moved = (json: string): string =>
        followShapeInJson(
          json,
          shapes.get(feature.shape),
          examined.mended?.shape ?? shape,
          tolerancesOf(space).planarity,
        );
      const { properties, propertiesText } = feature;
      const own = {
        ...feature,
        properties: moved(properties),
        propertiesText: propertiesText && moved(propertiesText),
      };
      return { feature: own, s, ...examined };
    });
    const failed = all.filter(({ problems }) => problems.length > 0);
    if (onInvalid === "skip")
      for (const { feature, problems } of failed) skipped.push(asSkipped(problems[0], referenceTo(feature)));
    else this.obstacles = failed.flatMap(({ problems }) => problems);
    if (!failed.some(({ isMisfit }) => isMisfit)) this.refuge = failed.length > 0 ? LOOSE_PROFILE : VALID_PROFILE;
    this.entries = all.filter(({ problems }) => problems.length === 0);
  }

  /**
   * The complex of the features and their stored neighbours. Clashes are obstacles, but with `skip` one of the two
   * features is left out: a stored one stays, and else the earlier.
   */
  async join(session?: Session): Promise<SpaceComplex> {
    const stored = session ? await readNear(session, this.space, this.entries, []) : [];
    for (;;) {
      const { entries } = this;
      const complex = complexOf([...stored, ...entries], this.space);
      const nameOf = (f: number): string => stored[f]?.name ?? referenceTo(entries[f - stored.length].feature);
      const later = ({ features }: { features: number[] }): number => Math.max(...features);
      const clashes = complex.clashes.filter((clash) => later(clash) >= stored.length);
      if (clashes.length === 0) return complex;
      if (this.onInvalid !== "skip") {
        this.obstacles = clashes.map((clash) => describeClash(clash, nameOf));
        return complex;
      }
      const dropped = new Set<number>();
      for (const clash of clashes.sort((a, b) => later(a) - later(b))) {
        if (clash.features.some((f) => dropped.has(f))) continue;
        dropped.add(later(clash));
        const finding = asSkipped(describeClash(clash, nameOf), nameOf(later(clash)));
        this.skipped.push({ ...finding, subjects: [...new Set([nameOf(later(clash)), ...finding.subjects])] });
      }
      this.entries = entries.filter((_, i) => !dropped.has(stored.length + i));
    }
  }

  get batch(): Batch {
    const mended = this.entries.flatMap((entry, f) => (entry.mended ? { f, ...entry.mended } : []));
    return {
      features: this.entries.map(({ feature }) => feature),
      shapes:
        this.entries.length === this.shapes.length
          ? this.shapes
          : new ShapeList(this.entries.map(({ s }) => this.shapes.get(s))),
      invalid: new Map(mended.map(({ f, invalidity }) => [f, invalidity])),
      repaired: new Map(mended.map(({ f, shape }) => [f, shape])),
    };
  }

  /** A format without solids has them as polygons, which look the same. */
  get warnings(): Problem[] {
    const closed = this.entries.filter(({ body }) => body && body.facets.length > 3 && isClosed(body.facets));
    if (closed.length === 0 || findProfile(this.space.profile).dimension < 3) return [];
    const names = closed.map(({ feature }) => referenceTo(feature));
    const message = `the polygons of ${listSome(names)} enclose a space, but came as a multipolygon: that is no solid, and has no volume`;
    const hint = "To have solids, import from CityJSON, GML or CSV, with each as a Solid or a POLYHEDRALSURFACE Z.";
    return [problem("solids-flattened", message, { subjects: names.slice(0, 50), hint })];
  }

  /** The hint never suggests `skip`, which would lose a whole solid for a fault in one corner. */
  refuseObstacles(): void {
    const { obstacles, refuge } = this;
    const whole = refuge && `A dataset with the profile ${refuge} takes all features as they are.`;
    refuseErrors(obstacles, [obstacles[0]?.hint, whole].filter(Boolean).join(" "));
  }
}
