/** How the files of charts are named. The editor uses this too. */

/** A cell ends in .000, its updates in .001 and so on, and the catalogue of a set in .031. */
export const NUMBERED = /\.\d{3}$/;

/** "US4MD81M edition 31, update 2" */
export const titleOf = ({ cell, edition, update }: { cell: string; edition: number; update: number }): string =>
  `${cell} edition ${edition}${update > 0 ? `, update ${update}` : ""}`;
