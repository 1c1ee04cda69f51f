/** Where a page works: in a dataset, or in one of its drafts. That never changes, so to switch is to load another page. */
import type { DraftInfo } from "../../../src/index.js";

export interface Place {
  dataset: string;
  draft?: string;
}

/** What a page hands to the next one. */
export interface Luggage {
  news?: string;
  activeLayer?: string;
  hidden?: string[];
  selection?: string[];
}

const LUGGAGE = "topostore luggage";

/** The path of its service. */
export const homeOf = ({ dataset, draft }: Place): string =>
  `datasets/${dataset}${draft === undefined ? "" : `/drafts/${encodeURIComponent(draft)}`}`;

/** A draft's name is free again once it is closed, so its time is a part of who it is. */
export const isSameDraft = (a: DraftInfo, b: DraftInfo | undefined): boolean => a.name === b?.name && a.time === b.time;

/** Each user has unsaved work of their own in each place. */
export const workKeyOf = (dataset: string, user: string | null, draft: DraftInfo | undefined): string =>
  `topostore work ${JSON.stringify([dataset, user, ...(draft ? [draft.name, draft.time] : [])])}`;

/** Without a view, the new page shows all of its dataset, or what its draft changes. */
export function travel({ dataset, draft }: Place, view = "", luggage: Luggage = {}): void {
  const search = `?${new URLSearchParams({ dataset, ...(draft && { draft }) })}`;
  sessionStorage.setItem(LUGGAGE, JSON.stringify(luggage));
  if (search === location.search) location.reload();
  else location.assign(search + view);
}

export function unpack(): Luggage {
  const luggage = JSON.parse(sessionStorage.getItem(LUGGAGE) ?? "{}");
  sessionStorage.removeItem(LUGGAGE);
  return luggage;
}
