import { findingsOf } from "./database.js";

/** Runs SQL in a dataset's schema as a careless administrator would, with the guards off. */
export const damage = async (store, dataset, statements) =>
  (
    await store.sql(
      `SET LOCAL search_path = topo_${dataset.name}, public; SET LOCAL session_replication_role = replica; ${statements}`,
    )
  ).rows;

/** Each problem as its code and its subjects, in alphabetical order. */
export const brief = (problems) => problems.map(({ code, subjects }) => `${code} ${subjects.join(" ")}`).sort();

export const briefAudit = async (dataset) => brief(await findingsOf(dataset));
