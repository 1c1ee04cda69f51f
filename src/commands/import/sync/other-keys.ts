/** Tells whether a delivery has stored features under other keys. A sync would double those, or give them each other's shapes. */
import { digestFields, type FieldDigests, sumOfFields } from "../../../write/deliveries/digests.js";
import type { Remembered } from "./memory.js";

type Digests = Pick<Remembered, "shape" | "fields">;

/** In fewer features a field may equal the key by chance, and the supplier may well have exchanged two shapes. */
const ENOUGH = 3;

const digestOfKey = (key: string): number | undefined => digestFields(JSON.stringify({ key })).get("key");

const digestOfAll = ({ shape, fields }: Digests): number => shape + sumOfFields(fields);

export class OtherKeys {
  /** The delivered keys that are new here, of features that are stored. */
  readonly doubled: string[] = [];
  /** The field that the stored keys are from, if the delivered ones are not. */
  keyField: string | undefined;
  /** The delivered keys that are stored, but for other features. */
  private readonly misplaced: string[] = [];
  /** The fields that repeat the key in every stored feature. */
  private keyFields: string[] | undefined;
  private readonly keys = new Set<number | undefined>();
  private readonly contents = new Set<number>();
  private readonly shapeOfKey = new Map<string, number>();
  private readonly shapes = new Set<number>();

  noteStored(key: string, stored: Digests): void {
    this.shapeOfKey.set(key, stored.shape);
    if (stored.shape) this.shapes.add(stored.shape);
    if (!Number.isNaN(stored.shape)) this.contents.add(digestOfAll(stored));
    if (this.keyFields?.length === 0) return;
    const digest = digestOfKey(key);
    this.keyFields = (this.keyFields ?? [...stored.fields.keys()]).filter((name) => stored.fields.get(name) === digest);
    this.keys.add(digest);
  }

  /** Requires: all stored features are noted, and this one differs from what is stored under its own key. */
  noteDelivered(key: string, delivered: Digests): void {
    const [field, ownShape] = [this.fieldWithOtherKey(key, delivered.fields), this.shapeOfKey.get(key)];
    const isCopy = this.contents.has(digestOfAll(delivered));
    const isReshaped = delivered.shape !== ownShape;
    if (ownShape === undefined) {
      if (field === undefined && !isCopy) return;
      this.doubled.push(key);
    } else {
      // Where a field repeats the keys, that field decides: the supplier may have numbered the features anew.
      const isOther = this.trustedFields.some((name) => delivered.fields.has(name))
        ? field !== undefined && (isReshaped || isCopy)
        : isReshaped && this.shapes.has(delivered.shape);
      if (!isOther) return;
      this.misplaced.push(key);
    }
    this.keyField ??= field;
  }

  get swapped(): string[] {
    return this.keyField !== undefined || this.misplaced.length >= ENOUGH ? this.misplaced : [];
  }

  private get trustedFields(): string[] {
    return this.keys.size < ENOUGH ? [] : (this.keyFields ?? []);
  }

  private fieldWithOtherKey(key: string, fields: FieldDigests): string | undefined {
    const isOther = (digest: number | undefined): boolean => this.keys.has(digest) && digest !== digestOfKey(key);
    return this.trustedFields.find((name) => isOther(fields.get(name)));
  }
}
