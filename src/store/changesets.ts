import { userInfo } from "node:os";
import type { Session } from "../db/session.js";
import { storableText } from "./fields.js";

/** Takes the next changeset number. Its row lock makes writers take turns until the transaction ends. */
export async function beginChangeset(
  session: Session,
  dataset: string,
  { author = systemUser(), message }: { author?: string; message: string },
): Promise<number> {
  const { changeset } = await session.db
    .updateTable("topostore.dataset")
    .set((eb) => ({ changeset: eb("changeset", "+", 1) }))
    .where("name", "=", dataset)
    .returning("changeset")
    .executeTakeFirstOrThrow();
  await session.db
    .insertInto("changeset")
    .values({ id: changeset, author: storableText(author), message: storableText(message) })
    .execute();
  return changeset;
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a uid that has no name.
    return "unknown";
  }
}
