import { userInfo } from "node:os";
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

export function noteColumns({ author, message = "" }: { author?: string; message?: string }): {
  author: string;
  message: string;
} {
  return { author: authorOf(author), message: storableText(message) };
}
