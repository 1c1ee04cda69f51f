/** Decides what becomes of one feature, from the last delivery, this one, and our edits between them. */
import type { CurveBook } from "../../../geometry/curves/curve-book.js";
import type { Shape } from "../../../geometry/shape.js";
import { differingFields } from "../../../write/deliveries/digests.js";
import type { Image } from "../../../write/deliveries/traces.js";
import { isRoundedCopy, isSnappedCopy } from "./likeness.js";
import type { Remembered } from "./memory.js";
import type { SyncOptions } from "./options.js";
import type { Timeline } from "./timeline.js";

export interface Delivered extends Pick<Remembered, "shape" | "fields"> {
  /** In cells. */
  geometry: Shape | null;
}

/** A write. Without an `id` it makes the feature. */
export type Change = { id?: number; takesShape: boolean; takesFields: string[] } | { id: number; isDeletion: true };

export interface Verdict {
  change?: Change;
  /** What is to be remembered from now on. */
  remembered?: Remembered;
  /** Whether the supplier has changed anything. */
  isNews: boolean;
  /** What both sides have changed, in words that follow the feature's name. */
  conflict?: string;
  /** Set if an edit of the shape is lost, should the change be written. */
  dropsOurShape?: boolean;
}

/** Stands in for the last delivery of a feature that was in none. */
const NEVER: Remembered = { shape: Number.NaN, fields: new Map(), shapeSince: 0, isOverruled: false };

export class Referee {
  /** `changeset` is the number that the sync will have. */
  constructor(
    private readonly changeset: number,
    private readonly book: CurveBook,
    private readonly tolerance: number,
    private readonly onConflict: SyncOptions["onConflict"],
  ) {}

  /** For a feature of the last delivery that this one lacks. */
  judgeMissing(last: Remembered, timeline: Timeline): Verdict {
    if (!timeline.now) return { isNews: true };
    const dropsOurShape = timeline.hasEditedShape(last.shapeSince);
    const isEdited = dropsOurShape || timeline.editedFields(last.fields).length > 0;
    return {
      change: isEdited && this.onConflict === "ours" ? undefined : { id: timeline.now.id, isDeletion: true },
      isNews: true,
      conflict: isEdited ? "was changed here, and the supplier has deleted it" : undefined,
      dropsOurShape,
    };
  }

  judgeDelivered(last: Remembered | undefined, timeline: Timeline, delivered: Delivered): Verdict {
    const base = last ?? NEVER;
    const theirs = {
      shape: !last || !this.isSameAsLast(last, timeline, delivered),
      fields: differingFields(base.fields, delivered.fields),
    };
    const isNews = theirs.shape || theirs.fields.length > 0;
    const { agrees, ...outcome } = !isNews
      ? UNTOUCHED
      : timeline.now
        ? this.merge(last, timeline, timeline.now, delivered, theirs)
        : this.create(last);
    const standing = agrees
      ? { shapeSince: this.changeset, isOverruled: false }
      : { shapeSince: base.shapeSince, isOverruled: base.isOverruled || theirs.shape };
    return { ...outcome, isNews, remembered: { shape: delivered.shape, fields: delivered.fields, ...standing } };
  }

  private create(last: Remembered | undefined): Outcome {
    const conflict = last && "was deleted here, and the supplier has changed it";
    if (conflict && this.onConflict === "ours") return { conflict, agrees: false };
    return { change: { takesShape: true, takesFields: [] }, conflict, agrees: true };
  }

  private merge(
    last: Remembered | undefined,
    timeline: Timeline,
    now: Image,
    delivered: Delivered,
    theirs: { shape: boolean; fields: string[] },
  ): Outcome {
    const wantsShape = theirs.shape && !this.isCopy(now, delivered, !last);
    const isShapeContested = wantsShape && (!last || timeline.hasEditedShape(last.shapeSince));
    const wanted = theirs.fields.filter((name) => now.fields.get(name) !== delivered.fields.get(name));
    const ours = last ? timeline.editedFields(last.fields) : [...now.fields.keys()];
    const contested = wanted.filter((name) => ours.includes(name));
    const weWin = this.onConflict === "ours";
    const takesShape = wantsShape && !(isShapeContested && weWin);
    const takesFields = weWin ? wanted.filter((name) => !contested.includes(name)) : wanted;
    return {
      change: takesShape || takesFields.length > 0 ? { id: now.id, takesShape, takesFields } : undefined,
      conflict: describeContest(isShapeContested, contested, !last),
      dropsOurShape: isShapeContested && takesShape,
      agrees: theirs.shape && takesShape === wantsShape,
    };
  }

  /** Where the digest is missing or differs, the shape as that delivery left it may still show that nothing has moved. */
  private isSameAsLast(last: Remembered, timeline: Timeline, delivered: Delivered): boolean {
    if (last.shape === delivered.shape) return true;
    if (last.isOverruled) return false;
    if (timeline.prunedShape(last.shapeSince) === delivered.shape) return true;
    const [original, image] = [timeline.originals.get(last.shapeSince), timeline.asLeftBy(last.shapeSince)];
    if (original !== undefined && isRoundedCopy(original, delivered.geometry)) return true;
    return image !== undefined && this.isCopy(image, delivered, Number.isNaN(last.shape));
  }

  /** Without a digest, a change cannot be told from what snapping or the sharing of curves has done, unless it is larger. */
  private isCopy({ own, shape }: Image, { geometry }: Delivered, lacksDigest: boolean): boolean {
    if (isRoundedCopy(own, geometry)) return true;
    const slack = this.tolerance + (geometry?.sections?.length ? this.book.tolerance : 0);
    return lacksDigest && slack > 0 && isSnappedCopy(shape, geometry, this.book.grid.toCells(slack) + 2);
  }
}

interface Outcome extends Pick<Verdict, "change" | "conflict" | "dropsOurShape"> {
  /** Whether our shape is the supplier's new one afterwards. */
  agrees: boolean;
}

const UNTOUCHED: Outcome = { agrees: false };

function describeContest(overShape: boolean, fields: string[], isOurOwn: boolean): string | undefined {
  const parts = [...(overShape ? ["its shape"] : []), ...fields.map((name) => `the field "${name}"`)];
  if (parts.length === 0) return undefined;
  const list = new Intl.ListFormat("en-GB").format(parts);
  return isOurOwn
    ? `was made here, and the supplier has one with that key, which differs in ${list}`
    : `was changed both here and by the supplier, in ${list}`;
}
