/** Sends an import, and comes to know its end: also if it is cancelled, if its answer is lost, and over a reload. */
import type { ImportResult } from "../../../src/index.js";
import { NO_ANSWER, post, problemOf, type Query } from "../api.js";
import { deliver, newKey } from "../edit/deliver.js";

const UNDER_WAY = "topostore import";

interface Sent {
  /** The path of the dataset or the draft. */
  home: string;
  key: string;
}

function formOf(files: File[]): FormData {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  return body;
}

export const rehearse = (home: string, files: File[], query: Query, signal: AbortSignal): Promise<ImportResult> =>
  post(`${home}/import`, formOf(files), { ...query, dryRun: true }, { signal });

/** The result is null if it was cancelled or cut off, and then nothing is or will be imported. */
export async function upload(
  home: string,
  files: File[],
  query: Query,
  { signal, onDoubt }: { signal: AbortSignal; onDoubt(): void },
): Promise<ImportResult | null> {
  const body = formOf(files);
  const sent = { home, key: newKey() };
  sessionStorage.setItem(UNDER_WAY, JSON.stringify(sent));
  try {
    return await post(`${home}/import`, body, query, { signal, headers: { "Idempotency-Key": sent.key } });
  } catch (error) {
    if (problemOf(error).code !== NO_ANSWER.code) throw error;
    onDoubt();
    return await conclude(sent);
  } finally {
    sessionStorage.removeItem(UNDER_WAY);
  }
}

/** The end of an import that a reload has cut off. Undefined if there was none. */
export async function concludeEarlier(): Promise<ImportResult | null | undefined> {
  const sent = sessionStorage.getItem(UNDER_WAY);
  return sent ? conclude(JSON.parse(sent)).finally(() => sessionStorage.removeItem(UNDER_WAY)) : undefined;
}

async function conclude({ home, key }: Sent): Promise<ImportResult | null> {
  const cancel = (signal: AbortSignal): Promise<{ imported: ImportResult | null }> =>
    post(`${home}/import/cancel`, {}, {}, { signal, headers: { "Idempotency-Key": key } });
  return (await deliver(cancel, () => undefined)).imported;
}
