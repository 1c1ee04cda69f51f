/** What the layers of a nautical chart mean to its profile. */

/** The skin of the earth is the areas that tile a chart, and the coverage is where it has data. */
export const CHART_LAYERS = {
  "S-57": { skin: ["depare", "drgare", "flodoc", "hulkes", "lndare", "ponton", "unsare"], coverage: "m_covr" },
  "S-101": { skin: ["deptharea", "dredgedarea", "landarea", "unsurveyedarea"], coverage: "datacoverage" },
};

/** S-57 marks where a cell has no data with an area of the same class as its coverage. */
export const NO_COVERAGE = { layer: "m_covr", field: "CATCOV", value: "2" };

export const isSkin = (layer: string): boolean => Object.values(CHART_LAYERS).some(({ skin }) => skin.includes(layer));
