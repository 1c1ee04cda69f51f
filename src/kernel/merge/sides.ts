/** The two lines of work that a merge joins. */
export const SIDES = ["ours", "theirs"] as const;

export type Side = (typeof SIDES)[number];

export const VERSIONS = ["base", ...SIDES] as const;

/** Something as both sides began with it, and as each has it now. */
export type Three<T> = Record<(typeof VERSIONS)[number], T>;

export const otherSide = (side: Side): Side => (side === "ours" ? "theirs" : "ours");

export const mapThree = <T, U>({ base, ours, theirs }: Three<T>, map: (value: T) => U): Three<U> => ({
  base: map(base),
  ours: map(ours),
  theirs: map(theirs),
});
