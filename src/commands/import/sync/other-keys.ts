/** Tells whether a delivery has stored features under other keys. Where nothing is deleted for being missing, that would double them. */
import { digestFields, type FieldDigests, sumOfFields } from "../../../write/deliveries/digests.js";
import type { Remembered } from "./memory.js";

type Digests = Pick<Remembered, "shape" | "fields">;

/** In fewer features a field may equal the key by chance. */
const ENOUGH = 3;

const digestOfKey = (key: string): number | undefined => digestFields(JSON.stringify({ key })).get("key");

const digestOfAll = ({ shape, fields }: Digests): number => shape + sumOfFields(fields);

export class OtherKeys {
  /** The fields that repeat the key in every stored feature. */
  private keyFields: string[] | undefined;
  private readonly keys = new Set<number | undefined>();
  private readonly contents = new Set<number>();

  noteStored(key: string, stored: Digests): void {
    if (!Number.isNaN(stored.shape)) this.contents.add(digestOfAll(stored));
    if (this.keyFields?.length === 0) return;
    const digest = digestOfKey(key);
    this.keyFields = (this.keyFields ?? [...stored.fields.keys()]).filter((name) => stored.fields.get(name) === digest);
    this.keys.add(digest);
  }

  /** The field that the stored keys are from, if a delivered feature has another stored key there than its own. */
  keyFieldOf(key: string, fields: FieldDigests): string | undefined {
    const isOther = (digest: number | undefined): boolean => this.keys.has(digest) && digest !== digestOfKey(key);
    return this.keys.size < ENOUGH ? undefined : this.keyFields?.find((name) => isOther(fields.get(name)));
  }

  /** Requires: it differs from what is stored under its own key. */
  isCopy(delivered: Digests): boolean {
    return this.contents.has(digestOfAll(delivered));
  }
}
