/** How bulk work is divided. The same on every machine, so that the result is too. */
export const SIZES = {
  /** The vertices of a tile are this many times the root of all, which keeps the seam small, but within these bounds. */
  tile: { perRoot: 32, least: 2 ** 17, most: 2 ** 20 },
  /** With a greater share of the vertices on the seam, there is only one tile. */
  mostOnSeam: 0.5,
  /** What the edit buffer for one group of an addition may take, in bytes. Larger ones are no faster. */
  groupBytes: 300e6,
};

export function tileCount(vertices: number): number {
  const { perRoot, least, most } = SIZES.tile;
  return Math.ceil(vertices / Math.min(most, Math.max(least, perRoot * Math.sqrt(vertices))));
}
