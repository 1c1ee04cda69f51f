/** The loaded rows of one table, with what an edit has done to them. */
export class Table<Row extends { readonly id: number }> {
  /** For each id that the edit has touched, its row in the database. Undefined for one that the edit has made. */
  readonly stored = new Map<number, Row | undefined>();
  /** The same, but since the last operation ended. */
  readonly journal = new Map<number, Row | undefined>();
  /** The id of each row that the edit has put or removed, in order and with repeats. */
  readonly writes: number[] = [];
  /** A row that was removed stays, as undefined, so that it is not loaded again. */
  private readonly rows = new Map<number, Row | undefined>();

  constructor(private readonly onChange: (before: Row | undefined, after: Row | undefined) => void = () => undefined) {}

  /** Every id that has been loaded or made. */
  ids(): IterableIterator<number> {
    return this.rows.keys();
  }

  knows(id: number): boolean {
    return this.rows.has(id);
  }

  find(id: number): Row | undefined {
    return this.rows.get(id);
  }

  /** Those of some rows that are there. */
  findAll(ids: Iterable<number>): Row[] {
    const rows: Row[] = [];
    for (const id of ids) {
      const row = this.rows.get(id);
      if (row) rows.push(row);
    }
    return rows;
  }

  get(id: number): Row {
    const row = this.rows.get(id);
    if (row) return row;
    throw new Error(`row ${id} is needed, but is not there; if an audit finds damage, that is the cause`);
  }

  /** The row as it was when the current operation began. */
  earlier(id: number): Row | undefined {
    return this.journal.has(id) ? this.journal.get(id) : this.rows.get(id);
  }

  /** The row as it is in the database. */
  original(id: number): Row | undefined {
    return this.stored.has(id) ? this.stored.get(id) : this.rows.get(id);
  }

  load(row: Row): void {
    if (this.rows.has(row.id)) return;
    this.rows.set(row.id, row);
    this.onChange(undefined, row);
  }

  /** Corrects a row as it was loaded, which is no change to be written. */
  amend(row: Row): void {
    this.onChange(this.rows.get(row.id), row);
    this.rows.set(row.id, row);
  }

  put(row: Row): void {
    this.set(row.id, row);
  }

  remove(id: number): void {
    this.set(id, undefined);
  }

  private set(id: number, row: Row | undefined): void {
    const before = this.rows.get(id);
    if (!this.stored.has(id)) this.stored.set(id, before);
    if (!this.journal.has(id)) this.journal.set(id, before);
    this.rows.set(id, row);
    this.writes.push(id);
    this.onChange(before, row);
  }
}
