/** Judges changes of features by grants. It needs only each feature's state before and after, and no stored changeset. */
import { hasLayer } from "../../catalog/users/rights.js";
import type { Session } from "../../db/session.js";
import { firstPosition, type Position, type Shape } from "../../geometry/shape.js";
import { type Drawn, ownKey } from "../../kernel/patch/own-shape.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Caller, Rights } from "../../requests/options/users.js";
import { propertiesJson } from "../../values/json/values.js";
import type { CoordinateFrame } from "../buffer/coordinate-frame.js";
import type { State } from "../states.js";
import { type Alteration, alterationOf, isUnaltered, wholeOf } from "./alteration.js";
import { findTrespasses } from "./territory.js";

/** Something that has changed. A state is missing where it does not exist, and its shape is in the frame's cells. */
export interface FeatureChange {
  /** `layer/key`. Both are null for a placed node or edge. */
  name: string | null;
  layer: string | null;
  /** With it, the change is also measured against the feature's history. */
  id?: number;
  before?: State;
  after?: State;
  /** Whether only others have changed its geometry. By default, whether its own vertices are the same. */
  isAdjustment?: boolean;
  /** Set for a feature of a derived layer, which answers only for its fields. */
  isDerived?: boolean;
}

/** Someone with the grants by which they may write to the dataset. */
export type Author = Pick<Caller, "name"> & { grants: readonly Rights[] };

/** A change that needs a grant, and those that are for its layer. */
interface Claim {
  change: FeatureChange;
  grants: Rights[];
  /** Set if all of the feature is concerned, and not only where its shape differs. */
  isWhole: boolean;
}

const MOST_NAMED = 50;

export class GrantJudge {
  /** The areas of the grants count as changeset `asOf` left them. */
  constructor(
    private readonly session: Session,
    private readonly frame: CoordinateFrame,
    private readonly author: Author,
    private readonly asOf: number,
  ) {}

  /** Throws `not-allowed`, naming each feature whose change the grants do not allow. */
  async require(changes: readonly FeatureChange[]): Promise<void> {
    const findings = (await this.judge(changes)).slice(0, MOST_NAMED);
    if (findings.length === 0) return;
    const subjects = findings.flatMap((finding) => finding.subjects);
    const others = subjects.slice(findings[0].subjects.length);
    const message = findings[0].message + (others.length > 0 ? `; nor may they change ${listSome(others, 5)}` : "");
    throw new TopostoreError("not-allowed", message, { ...findings[0], subjects, findings });
  }

  async judge(changes: readonly FeatureChange[]): Promise<Problem[]> {
    const claims = changes.flatMap((change) => this.claimOf(change) ?? []);
    const problems = claims.filter(({ grants }) => grants.length === 0).map(({ change }) => this.outOfLayer(change));
    for (const layer of new Set(claims.map(({ change }) => change.layer))) {
      const bounded = claims.filter(({ change, grants }) => change.layer === layer && grants.length > 0);
      if (bounded.length > 0) for (const found of await this.judgeInAreas(bounded)) problems.push(found);
    }
    return problems;
  }

  /** Undefined if the change needs no grant, or has one that holds anywhere. */
  private claimOf(change: FeatureChange): Claim | undefined {
    const { before, after, layer, isDerived } = change;
    const grants = this.author.grants.filter((grant) => hasLayer(grant, layer));
    if (grants.some(({ areaId }) => areaId === null)) return undefined;
    if (!before || !after) return isDerived ? undefined : { change, grants, isWhole: true };
    if (propertiesJson(before.properties) !== propertiesJson(after.properties))
      return { change, grants, isWhole: true };
    const isAdjustment = change.isAdjustment ?? ownKey(before) === ownKey(after);
    if (isDerived || (isAdjustment && isUnaltered(this.alterationIn(change, true)))) return undefined;
    return { change, grants, isWhole: isSolid(before) !== isSolid(after) };
  }

  /** The claims are of one layer, and so have the same grants, whose areas count together. */
  private async judgeInAreas(claims: Claim[]): Promise<Problem[]> {
    const { grants } = claims[0];
    const all = claims.map((claim) => ({
      change: claim.change,
      feature: claim.change.id,
      alteration: this.extentOf(claim),
    }));
    const placed = all.filter(({ alteration }) => !isUnaltered(alteration));
    const territory = {
      areas: grants.flatMap(({ areaId }) => areaId ?? []),
      asOf: this.asOf,
      author: this.author.name,
    };
    const found = placed.length > 0 ? await findTrespasses(this.session, this.frame.book, territory, placed) : [];
    return [
      ...placed.flatMap(({ change }, i) => (found[i] ? this.outOfArea(change, grants, found[i]) : [])),
      ...all.flatMap(({ change, alteration }) => (isUnaltered(alteration) ? this.outOfArea(change, grants) : [])),
    ];
  }

  /** A new shape that differs in no place, as one with its parts in another order, concerns the whole feature. */
  private extentOf({ change, isWhole }: Claim): Alteration {
    const alteration = change.before && change.after && this.alterationIn(change, false);
    if (alteration && !isWhole && !isUnaltered(alteration)) return alteration;
    const shapes = new Set<Shape | null | undefined>([change.before?.shape, change.after?.shape]);
    const whole = wholeOf([...shapes].map((shape) => shape && this.frame.shapeToWorld(shape)));
    return { ...whole, redrawn: alteration?.redrawn };
  }

  private alterationIn({ before, after }: FeatureChange, isAdjustment: boolean): Alteration {
    const { book, drift } = this.frame;
    const isCurved = [before, after].some((state) => state?.shape?.sections?.length);
    const slack = drift * book.grid.resolution + (isCurved ? 2 * book.reach : 0);
    return alterationOf(before && this.inWorld(before), after && this.inWorld(after), { slack, isAdjustment });
  }

  private inWorld({ shape, loans }: Drawn): Drawn {
    const { frame } = this;
    return {
      shape: shape && frame.shapeToWorld(shape),
      loans: loans.map((loan) => ({ ...loan, x: frame.grid.fromCells(loan.x), y: frame.grid.fromCells(loan.y) })),
    };
  }

  private outOfLayer(change: FeatureChange): Problem {
    const shape = (change.after ?? change.before)?.shape;
    const at = shape ? firstPosition(shape) : undefined;
    const wanted = change.layer === null ? "all layers" : `the layer "${change.layer}"`;
    return this.refusal(change, `without a grant for ${wanted}`, at && this.frame.position(...at));
  }

  private outOfArea(change: FeatureChange, grants: Rights[], at?: Position): Problem {
    const areas = listSome([...new Set(grants.flatMap(({ area }) => area ?? []))]);
    return this.refusal(change, at ? `outside ${areas}` : `since it has no geometry that would lie in ${areas}`, at);
  }

  private refusal({ name, before, after }: FeatureChange, reason: string, location?: Position): Problem {
    const verb = !before ? "create" : after ? "change" : "delete";
    return problem("not-allowed", `${this.author.name} may not ${verb} ${name ?? "a placed node or edge"} ${reason}`, {
      subjects: name === null ? [] : [name],
      location,
      hint: "Nothing was changed. Keep to your layers and your area, or ask an admin.",
    });
  }
}

const isSolid = ({ shape }: State): boolean => shape?.polyhedra?.some((one) => one.isSolid) === true;
