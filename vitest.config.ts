import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const built = fileURLToPath(new URL("dist/", import.meta.url));

export default defineConfig({
  // Tests name the source and get what was built of it, loaded by Node itself: Vitest's loader slows every call between modules.
  resolve: { alias: [{ find: /^(?:\.\.\/)+src\//, replacement: built }] },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    server: { deps: { external: [/\/dist\//] } },
    // One more than the two cores that CI has, since many tests wait for a lock or a browser.
    maxWorkers: 3,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    env: { TOPOSTORE_IDLE_SECONDS: "60" },
  },
});
