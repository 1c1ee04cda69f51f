/** The size of a slow test: by default one that keeps the suite quick, and with FULL=1 the larger. */
export const sized = (quick, full) => (process.env.FULL ? full : quick);
