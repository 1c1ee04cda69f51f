import type { ImportProgress } from "../index.js";
import type { Streams } from "./context.js";

/** Runs the work with a progress bar, if standard error is a terminal. */
export async function withProgressBar<T>(
  stderr: Streams["stderr"],
  work: (onProgress?: (progress: ImportProgress) => void) => Promise<T>,
): Promise<T> {
  if (!stderr.isTTY) return work();
  const { SingleBar } = await import("cli-progress");
  // The bar changes no terminal mode and catches no signal, so Ctrl-C ends the process at once and leaves the terminal whole.
  const bar = new SingleBar({
    stream: stderr,
    format: "{bar} {percentage}%  {stage}",
    barsize: 30,
    clearOnComplete: true,
    linewrap: true,
    gracefulExit: false,
  });
  let shown = "reading";
  bar.start(1000, 0, { stage: shown });
  try {
    return await work(({ stage, fraction }) => {
      bar.update(Math.floor(1000 * fraction), { stage });
      if (stage !== shown) bar.render();
      shown = stage;
    });
  } finally {
    bar.stop();
  }
}
