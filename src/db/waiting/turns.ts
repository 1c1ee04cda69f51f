/** The locks that writers take turns on. They are in no reader's way, so a writer may queue for them. */
import type { Session } from "../session.js";
import { BRIEF_MS, lockTimeout } from "./patience.js";

/**
 * Runs the statement that takes such a lock, and returns its column `reply`. `before` goes in the same round trip.
 * With no seat free, the wait is brief, and `persist` brings the transaction back later.
 */
export async function takeTurn(session: Session, statement: string, before = ""): Promise<string> {
  const { patience } = session;
  // A caller's transaction takes one statement at a time, and has its limit already.
  if (!patience.seats) return session.ask(statement);
  const leave = patience.seats.tryEnter("writers");
  patience.stake = leave ? Number.POSITIVE_INFINITY : BRIEF_MS;
  const limit = leave ? patience.setting() : lockTimeout(BRIEF_MS);
  const reply = await session.ask(`${before} ${limit}; ${statement}; ${patience.setting()}`).finally(leave);
  patience.stake = Number.POSITIVE_INFINITY;
  session.turnBegan ??= performance.now();
  return reply;
}
