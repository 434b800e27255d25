import type pg from 'pg';

/** The test's own connection, which the wire's waits share with the test's own queries. */
export class Monitor {
  readonly #client: pg.Client;
  #last: Promise<unknown> = Promise.resolve();
  #asked = 0;

  constructor(client: pg.Client) {
    this.#client = client;
  }

  /** Grows with each of the test's queries, so that a wait can tell that the test was at work. */
  get asked(): number {
    return this.#asked;
  }

  query<Row extends pg.QueryResultRow>(query: pg.QueryConfig): Promise<pg.QueryResult<Row>> {
    return this.#queue(() => this.#client.query<Row>(query));
  }

  /** Runs a query of the test's, once those before it have ended. */
  inTurn<T>(query: () => Promise<T>): Promise<T> {
    this.#asked++;
    return this.#queue(query);
  }

  async idle(): Promise<void> {
    await this.#last;
  }

  #queue<T>(query: () => Promise<T>): Promise<T> {
    const result = this.#last.then(query);
    this.#last = result.catch(() => {});
    return result;
  }
}
