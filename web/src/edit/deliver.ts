/** Gets a definite answer to a request that is safe to repeat, however many answers are lost on the way. */
import type { Problem } from "../../../src/index.js";
import { session } from "../access/session.js";
import { NO_ANSWER, problemOf } from "../api.js";

const FIRST_PATIENCE_MS = 6000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [250, 4000];

/** A repeat that is turned away with one of these says nothing of what became of the first request. */
const INCONCLUSIVE: Problem["code"][] = ["lock-timeout", "rate-exceeded", "not-allowed"];

/** A refusal that names features has come from judging the request, so there was no earlier result to repeat. */
const isInconclusive = ({ code, subjects }: Problem): boolean => INCONCLUSIVE.includes(code) && subjects.length === 0;

export const newKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** A request that is merely slow goes on beside its repeats, since to end it would stop its work. */
export function deliver<T>(
  attempt: (signal: AbortSignal) => Promise<T>,
  onDoubt: (reason: Problem) => void,
  wasSent = false,
): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const ending = new AbortController();
  let [isInDoubt, patience, pause] = [wasSent, FIRST_PATIENCE_MS, FIRST_PAUSE_MS];
  let timer: ReturnType<typeof setTimeout>;
  const repeat = (reason: Problem, afterMs: number): void => {
    isInDoubt = true;
    onDoubt(reason);
    clearTimeout(timer);
    timer = setTimeout(start, afterMs);
  };
  const onFailure = (error: unknown): void => {
    const problem = problemOf(error);
    if (ending.signal.aborted) return;
    pause = Math.min(2 * pause, LONGEST_PAUSE_MS);
    if (problem.code === NO_ANSWER.code || (isInDoubt && isInconclusive(problem))) repeat(problem, pause);
    else reject(error);
  };
  const watch = (): void => {
    timer = setTimeout(() => {
      // A request that waits for the user to sign in is not lost.
      if (session.isLapsed) return watch();
      patience *= 3;
      repeat(NO_ANSWER, 0);
    }, patience);
  };
  const start = (): void => {
    watch();
    attempt(ending.signal).then(resolve, onFailure);
  };
  start();
  return promise.finally(() => {
    clearTimeout(timer);
    ending.abort();
  });
}
