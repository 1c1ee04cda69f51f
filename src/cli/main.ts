#!/usr/bin/env node
import { run } from "./run.js";

// A reader such as `head` may go away early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 3));
process.exitCode = await run(process.argv.slice(2), process);
