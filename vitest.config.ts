import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const built = fileURLToPath(new URL("dist/", import.meta.url));

/** Vitest does not say where a worker was when it died. */
const unfinished = {
  onTestRunEnd(files) {
    for (const file of files) {
      const [test] = file.children.allTests("pending");
      if (test) console.error(`${file.relativeModuleId} ended at or after: ${test.fullName}`);
    }
  },
};

export default defineConfig({
  // Tests name the source and get what was built of it, loaded by Node itself: Vitest's loader slows every call between modules.
  resolve: { alias: [{ find: /^(?:\.\.\/)+src\//, replacement: built }] },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    server: { deps: { external: [/\/dist\//] } },
    // One more than the two cores that CI has, since many tests wait for a lock or a browser.
    maxWorkers: 3,
    // Files share their worker's modules, since loading and warming them up again for each takes a fifth of the time.
    isolate: false,
    reporters: ["default", unfinished],
    slowTestThreshold: 10_000,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    env: { TOPOSTORE_IDLE_SECONDS: "60" },
  },
});
