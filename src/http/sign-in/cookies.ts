import type { FastifyReply, FastifyRequest } from "fastify";
import { cookieOf, headerOf } from "../route.js";

/** The cookies of the service at `root`. No script can read them, and no other site's form or script sends them. */
export class Cookies {
  private readonly root: URL;

  constructor(root: string) {
    this.root = new URL(root);
  }

  get(request: FastifyRequest, name: string): string | undefined {
    return cookieOf(request, this.prefix + name);
  }

  /** The oldest first. */
  names(request: FastifyRequest): string[] {
    const sent = (headerOf(request, "cookie") ?? "").matchAll(new RegExp(`(?:^|; *)${this.prefix}([\\w-]+)=`, "g"));
    return [...sent].map(([, name]) => name);
  }

  /** Lax, since the provider sends the browser back from another site. */
  set(reply: FastifyReply, name: string, value: string, seconds: number): void {
    const attributes = `Path=${this.root.pathname}; Max-Age=${seconds}; HttpOnly; SameSite=Lax`;
    reply.header("set-cookie", `${this.prefix}${name}=${value}; ${attributes}${this.isSecure ? "; Secure" : ""}`);
  }

  clear(reply: FastifyReply, name: string): void {
    this.set(reply, name, "", 0);
  }

  /** SameSite lets a neighbouring host or port through. So a read must show no sign of another page, and a write must name ours. */
  isFromOwnPage(request: FastifyRequest): boolean {
    const [origin, site] = [headerOf(request, "origin"), headerOf(request, "sec-fetch-site")];
    if (origin !== undefined) return origin === this.root.origin;
    return site === "same-origin" || (/^(GET|HEAD)$/.test(request.method) && (site ?? "none") === "none");
  }

  private get isSecure(): boolean {
    return this.root.protocol === "https:";
  }

  /** Browsers let no neighbouring host set a cookie with the first prefix, and no page without TLS one with either. */
  private get prefix(): string {
    return `${!this.isSecure ? "" : this.root.pathname === "/" ? "__Host-" : "__Secure-"}topostore_`;
  }
}
