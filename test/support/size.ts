/** With FULL=1 the slow tests run at their full size, and the slowest on real data run too. */
export const isFull = Boolean(process.env.FULL);

/** The size of a slow test: by default one that keeps the suite quick. */
export const sized = (quick, full) => (isFull ? full : quick);
