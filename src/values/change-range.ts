/** Which changesets a file of changes spans. It is spelt as one word, which fits a description, a title and an XML id alike. */

export interface ChangeRange {
  /** The name of the dataset that was exported. */
  source: string;
  since: number;
  until: number;
}

/** A format that has no place for a layer without features lists its `layers` too. */
export const spellRange = ({ source, since, until }: ChangeRange, layers: readonly { name: string }[] = []): string =>
  `changes-of-${source}-since-${since}-until-${until}${layers.map(({ name }) => `-in-${name}`).join("")}`;

const RANGE = /^changes-of-(\w{1,63})-since-(\d{1,15})-until-(\d{1,15})((?:-in-\w+)*)$/;

/** Undefined for any other value. */
export function parseRange(text: unknown): (ChangeRange & { layers: string[] }) | undefined {
  const [, source, since, until, layers] = (typeof text === "string" && RANGE.exec(text)) || [];
  if (!source) return undefined;
  return { source, since: Number(since), until: Number(until), layers: layers.split("-in-").slice(1) };
}
