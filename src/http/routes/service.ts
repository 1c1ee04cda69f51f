/** The editor, the API's description, health and metrics. */

import { readdirSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { strongestFirst } from "../../catalog/users/rights.js";
import { packagePath } from "../../db/package-files.js";
import { TopostoreError } from "../../problems/problem.js";
import { OPENAPI_TYPE, serviceDocument } from "../openapi.js";
import { route } from "../route.js";

const ASSET_TYPES: Record<string, string> = { ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };

export const SERVICE_ROUTES = [
  route({
    id: "getEditor",
    method: "GET",
    path: "/",
    summary: "The map editor",
    role: "anyone",
    takesOthers: true,
    answer: { type: "text/html; charset=utf-8" },
    async handle({ reply, settings: { basemap } }) {
      const images = `img-src 'self' data: ${basemap ? new URL(basemap).origin : ""}`;
      reply.header("content-security-policy", `default-src 'self'; ${images}; base-uri 'none'; frame-ancestors 'none'`);
      return readFile(packagePath("dist/web/index.html"));
    },
  }),
  route({
    id: "getAsset",
    method: "GET",
    path: "/assets/{file}",
    summary: "A script, a style sheet or an image of the editor",
    role: "anyone",
    answer: { type: "*/*" },
    async handle({ reply, params }) {
      const name = readdirSync(packagePath("dist/web/assets")).find((known) => known === params.file);
      if (!name) throw new TopostoreError("unknown-path", "the editor has no such file", { hint: "Load it again." });
      // Its name has a hash of its content.
      reply.header("cache-control", "max-age=31536000, immutable").type(ASSET_TYPES[extname(name)]);
      return readFile(packagePath(`dist/web/assets/${name}`));
    },
  }),
  route({
    id: "getApi",
    method: "GET",
    path: "/api",
    summary: "This document",
    role: "anyone",
    answer: { type: OPENAPI_TYPE },
    handle: async ({ routes, root }) => serviceDocument(routes, root),
  }),
  route({
    id: "getHealth",
    method: "GET",
    path: "/healthz",
    summary: "Whether the database answers",
    role: "anyone",
    admitsWithin: 1000,
    answer: { schema: "Health" },
    // The gate has just asked it.
    handle: async () => ({ status: "ok" }),
  }),
  route({
    id: "getMetrics",
    method: "GET",
    path: "/metrics",
    summary: "Metrics for Prometheus",
    role: "anyone",
    answer: { type: "text/plain; version=0.0.4; charset=utf-8" },
    async handle({ metrics, feed }) {
      metrics.listeners.set(feed.listeners);
      return metrics.registry.metrics();
    },
  }),
  route({
    id: "getCaller",
    method: "GET",
    path: "/me",
    summary: "Who the token is, with their grants, and the editor's base map",
    role: "viewer",
    answer: { schema: "Caller" },
    async handle({ user, settings: { basemap } }) {
      const grants = strongestFirst(user?.grants ?? []);
      const { role = user ? "none" : "admin", dataset = null } = grants.at(0) ?? {};
      return { name: user?.name ?? null, role, dataset, grants, basemap };
    },
  }),
];
