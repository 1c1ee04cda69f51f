import { userInfo } from "node:os";
import type { Session } from "../db/session.js";
import { storableText } from "../values/storable-text.js";

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a uid that has no name.
    return "unknown";
  }
}

const SYSTEM_USER = systemUser();

export const authorOf = (author = SYSTEM_USER): string => storableText(author);

/** Names the author of what the transaction does to users and grants, for their log. */
export async function signAs(session: Session, author: string | undefined): Promise<void> {
  await session.rows("SELECT set_config('topostore.author', $1, true)", [authorOf(author)]);
}

export function noteColumns({ author, message = "" }: { author?: string; message?: string }): {
  author: string;
  message: string;
} {
  return { author: authorOf(author), message: storableText(message) };
}
