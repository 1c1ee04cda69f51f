/** The jobs that compare a draft with its dataset. */
import type { Draft } from "../../api/draft.js";
import type { DraftOptions } from "../../requests/options/drafts.js";
import { stringifyJson } from "../../values/json/stringify.js";
import type { Workplace } from "./kinds.js";
import type { Written } from "./writes.js";

type Method = "diff" | "resolve" | "submit" | "approve" | "return" | "merge";

/** A method of `Draft` with its arguments. */
export type ReviewOrder = { [Name in Method]: [Name, ...Parameters<Draft[Name]>] }[Method] | ["update", DraftOptions];

export async function review(
  { dataset }: Workplace,
  { name, order: [method, ...given] }: { name: string; order: ReviewOrder },
): Promise<Written> {
  const draft = dataset.draft(name);
  const result = await Reflect.apply(draft[method], draft, given);
  return { changeset: result.changeset, json: stringifyJson(result) };
}
