/**
 * All that the user has made and the dataset does not have yet: a drawing, typed values, and a request without an answer.
 * It is plain data, which the tab keeps over a reload. Only a save or the user's own word takes any of it away.
 */

import type { LogEntry, Problem } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import type { Query } from "../api.js";
import { type Drawing, statesBefore } from "./drawing.js";

export interface Entry {
  field: string;
  text: string;
  /** The stored value that the user saw, and means to replace. */
  base: string;
}

export interface NewField {
  field: string;
  type: string;
  text: string;
}

/** What has been typed for one feature. */
export interface Typing {
  entries: Entry[];
  added?: NewField;
  /** The changeset that has removed the feature since. */
  removedBy?: LogEntry;
}

/** What a request is for, and so what follows from its answer. */
export type Purpose =
  | { of: "drawing" }
  | { of: "row"; layer: string }
  /** One of the tab Fields. */
  | { of: "order" }
  | { of: "typing"; feature: string; sent: Typing; properties: string }
  | { of: "undo" | "redo"; changeset: number }
  | { of: "features"; select: string[] };

/** A request that makes a changeset. */
export interface Order {
  /** By default POST. */
  method?: "POST" | "PUT" | "PATCH" | "DELETE";
  /** From the dataset's own. */
  path: string;
  query?: Query;
  message: string;
  /** Text is JSON already. */
  body?: object | string;
  /** The body, if that is a file. It has a character for each byte, so that it can be kept in any encoding. */
  csv?: string;
}

export interface Request extends Order {
  purpose: Purpose;
  key: string;
  /** Why it is not known whether it was saved. */
  doubt?: Problem;
}

/** The name under which the values of a feature are kept until it has a key. */
export const newFeatureIn = (layer: string): string => `${layer}/`;

export const isNewFeature = (name: string): boolean => name.indexOf("/") === name.length - 1;

export const inWords = (name: string): string => (isNewFeature(name) ? `a new feature of ${name.slice(0, -1)}` : name);

interface Kept {
  drawing?: Drawing;
  typed?: [string, Typing][];
  request?: Request;
}

const keptAt = (storageKey: string): Kept => JSON.parse(sessionStorage.getItem(storageKey) ?? "{}");

export class Work {
  drawing: Drawing | undefined;
  /** By the feature's name. */
  readonly typed: Map<string, Typing>;
  request: Request | undefined;
  /** The states of the drawing, for undo and redo. In some there is none. */
  private past: (Drawing | undefined)[];
  private future: (Drawing | undefined)[] = [];
  private readonly listeners: (() => unknown)[] = [];

  constructor(private readonly storageKey: string) {
    const { drawing, typed, request } = keptAt(storageKey);
    [this.drawing, this.typed, this.request] = [drawing, new Map(typed), request];
    this.past = drawing ? statesBefore(drawing) : [];
    addEventListener("beforeunload", (event) => this.summary.length > 0 && event.preventDefault());
  }

  /** A phrase for each part that is not saved. */
  get summary(): string[] {
    const typed = [...this.typed].map(([name, { entries, added }]) => {
      return `${plural(entries.length + (added ? 1 : 0), "value")} that you typed for ${inWords(name)}`;
    });
    const sent = this.request ? [`“${this.request.message}”, which was sent and has no answer yet`] : [];
    return [...(this.drawing && !this.isDrawingSent ? ["Your drawing"] : []), ...typed, ...sent];
  }

  /** A drawing that may have been saved must not change, or it could be saved twice. */
  get isDrawingSent(): boolean {
    return this.request?.purpose.of === "drawing";
  }

  get canUndo(): boolean {
    return this.past.length > 0;
  }

  get canRedo(): boolean {
    return this.future.length > 0;
  }

  onChange(listener: () => unknown): void {
    this.listeners.push(listener);
  }

  /** A step of the user's, which can be undone. Without a drawing it discards the one that there is. */
  draw(drawing: Drawing | undefined): void {
    if (this.isDrawingSent) return;
    this.past.push(this.drawing);
    this.future = [];
    this.amend(drawing);
  }

  /** A change to the drawing that is no step of its own. */
  amend(drawing: Drawing | undefined): void {
    this.drawing = drawing;
    this.changed();
  }

  undo(): void {
    this.step(this.past, this.future);
  }

  redo(): void {
    this.step(this.future, this.past);
  }

  /** Forgets the drawing with all its states. */
  dropDrawing(): void {
    [this.past, this.future] = [[], []];
    this.amend(undefined);
  }

  type(feature: string, typing: Typing | undefined): void {
    if (typing?.entries.length || typing?.added) this.typed.set(feature, typing);
    else this.typed.delete(feature);
    this.changed();
  }

  /** Rewrites all of it in place, with the earlier states of the drawing. */
  revise(drawn: (drawing: Drawing) => Drawing, typed: (entry: [string, Typing]) => [string, Typing]): void {
    const revised = (drawing: Drawing | undefined) => drawing && drawn(drawing);
    const entries = [...this.typed].map(typed);
    this.typed.clear();
    for (const entry of entries) this.typed.set(...entry);
    [this.past, this.future] = [this.past.map(revised), this.future.map(revised)];
    this.amend(revised(this.drawing));
  }

  setRequest(request: Request | undefined): void {
    this.request = request;
    this.changed();
  }

  /** Moves it to another place, with the drawing as that place needs it. It stays if that has work of its own. */
  handOver(storageKey: string, drawing: Drawing | undefined): boolean {
    const there = keptAt(storageKey);
    if (this.request || there.drawing || there.typed?.length || there.request) return false;
    sessionStorage.setItem(storageKey, JSON.stringify({ drawing, typed: [...this.typed] } satisfies Kept));
    this.abandon();
    return true;
  }

  abandon(): void {
    this.typed.clear();
    this.request = undefined;
    this.dropDrawing();
  }

  private step(from: Work["past"], to: Work["past"]): void {
    if (from.length === 0 || this.isDrawingSent) return;
    to.push(this.drawing);
    this.amend(from.pop());
  }

  private changed(): void {
    const kept: Kept = { drawing: this.drawing, typed: [...this.typed], request: this.request };
    try {
      sessionStorage.setItem(this.storageKey, JSON.stringify(kept));
    } catch {
      // There is no room. An older state must not come back in its place, and the browser still asks before a reload.
      sessionStorage.removeItem(this.storageKey);
    }
    for (const listener of this.listeners) listener();
  }
}
