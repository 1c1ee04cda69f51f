/**
 * The one place where a dataset's name becomes its server.
 *
 * It takes a dataset to be where it last was, and at first on the hub. It asks the hub only after work has failed as it
 * would in the wrong place. So a store without servers never asks, and the edits of a dataset on a server do not involve the hub.
 */
import { TopostoreError } from "../../problems/problem.js";
import { errorCode } from "../../problems/wording.js";
import type { Migrated } from "../schema/migrate.js";
import type { Connector } from "../server.js";
import { HUB } from "./address.js";
import { type Hub, RemoteServer } from "./remote.js";
import { type Postgis, Site } from "./site.js";

/** Migrates a server, as `open` does the hub. */
export type Prepare = (connector: Connector) => Promise<{ migrated: Migrated; postgis: Postgis }>;

const MOST_HOPS = 4;
const CODES_OF_ABSENCE = ["unknown-dataset", "dataset-exists", "dataset-moving"];
/** A missing table, function or schema, and what a foreign table says to a write or about its server. */
const STATES_OF_ABSENCE = /^(42P01|42883|42704|42809|3F000|XX000|55000|0A000|08001)$/;

/** Whether work may have failed only because its dataset is not where it ran. */
export const isSignOfAbsence = (error: unknown): boolean =>
  error instanceof TopostoreError &&
  (CODES_OF_ABSENCE.includes(error.code) || STATES_OF_ABSENCE.test(errorCode(error.cause) ?? ""));

export class Directory {
  private readonly sites = new Map<string, Site>();
  private readonly servers = new Map<string, string>();

  constructor(
    readonly hub: Site,
    private readonly access: Hub,
    private readonly prepare?: Prepare,
  ) {}

  /** Where a dataset is, as far as is known. Work on no dataset is done on the hub. */
  siteOf(dataset: string | undefined): Site {
    return this.site(dataset === undefined ? undefined : this.servers.get(dataset));
  }

  /** A server that does not exist fails at its first use. */
  site(server: string | null | undefined): Site {
    if (!server || server === HUB) return this.hub;
    const site = this.sites.get(server) ?? this.newSite(server);
    this.sites.set(server, site);
    return site;
  }

  /** Takes in what the hub has said. */
  note(dataset: string, server: string | null | undefined): void {
    if (server) this.servers.set(dataset, server);
    else this.servers.delete(dataset);
  }

  /** Asks the hub. A dataset that does not exist counts as the hub's. */
  async locate(dataset: string): Promise<Site> {
    const query = "SELECT server FROM topostore._location WHERE dataset = $1";
    const [found] = (await this.access.query(query, [dataset])) as { server: string }[];
    this.note(dataset, found?.server);
    return this.siteOf(dataset);
  }

  /** Tries work on the dataset's server, and again if that turns out to be another. `hasBegun` tells whether a try got a connection. */
  async follow<T>(dataset: string, attempt: (site: Site) => Promise<T>, hasBegun: () => boolean): Promise<T> {
    for (let hops = 1; ; hops++) {
      const site = this.siteOf(dataset);
      try {
        return await attempt(site);
      } catch (error) {
        const isUnreachable = site !== this.hub && error instanceof TopostoreError && !hasBegun();
        const mayBeElsewhere = hops < MOST_HOPS && (isUnreachable || isSignOfAbsence(error));
        if (!mayBeElsewhere || !(await this.hasLeft(dataset, site).catch(() => false))) throw error;
      }
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.hub, ...this.sites.values()].map(({ connector }) => connector.close()));
  }

  private async hasLeft(dataset: string, site: Site): Promise<boolean> {
    return (await this.locate(dataset)) !== site || site.refresh();
  }

  private newSite(server: string): Site {
    const prepare = async (connector: Connector): Promise<void> =>
      void Object.assign(site, await this.prepare?.(connector));
    const site: Site = new Site(new RemoteServer(server, this.access, prepare), this.hub.postgis, server);
    return site;
  }
}
