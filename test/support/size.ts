/** With FULL=1 the slow tests run at their full size, and the slowest on real data run too. */
export const isFull = Boolean(process.env.FULL);

/** The size of a slow test: by default one that keeps the suite quick. */
export const sized = (quick, full) => (isFull ? full : quick);

/** So many fixed seeds. With FUZZ set, that many new ones, from SEED on if that is set too. */
export const seeds = (count) =>
  Array.from({ length: Number(process.env.FUZZ ?? count) }, (_, i) =>
    process.env.FUZZ ? Number(process.env.SEED ?? START) + i : i,
  );

const START = Date.now() % 1e6;
