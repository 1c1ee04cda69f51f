// What the typebox definitions need after tsc: a bundle of typebox, and doc comments in the declarations.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "vite";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

// Loading typebox's own modules would double the time of a small command.
await build({
  configFile: false,
  logLevel: "warn",
  build: {
    lib: { entry: "src/requests/typebox.ts", formats: ["es"], fileName: "typebox" },
    outDir: "dist/requests",
    emptyOutDir: false,
    target: "node20",
    rolldownOptions: {
      output: { minify: true, postBanner: `/*!\n${readFileSync("node_modules/typebox/license", "utf8")}*/` },
    },
  },
});

/** Puts each field's description above its declaration, from where editors take it for the types that are derived. */
function withComments(declarations, exported) {
  // By depth of indentation, the value whose members are being declared.
  const values = [exported];
  return declarations.replace(/^(?:export declare const |( +))(\w+): /gm, (line, indent = "", name, at) => {
    const depth = indent.length / 4;
    const value = values[depth]?.[name];
    values.splice(depth + 1, Infinity, value);
    const isBare = !declarations.endsWith("*/\n", at);
    return value?.description && isBare
      ? `${indent}/** ${value.description.replaceAll("*/", "*\\/")} */\n${line}`
      : line;
  });
}

for (const name of readdirSync("dist", { recursive: true }).filter((each) => each.endsWith(".d.ts"))) {
  const path = `dist/${name}`;
  const declarations = readFileSync(path, "utf8");
  if (!declarations.includes("Given<typeof")) continue;
  writeFileSync(path, withComments(declarations, await import(pathToFileURL(path.replace(/d\.ts$/, "js")))));
}
