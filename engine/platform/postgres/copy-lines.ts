import pg from 'pg';

class CopyingQuery extends pg.Query {
  readonly lines: Buffer[] = [];

  /** The client calls this for each row, and then reuses the chunk's memory. */
  handleCopyData({ chunk }: { chunk: Buffer }): void {
    this.lines.push(Buffer.from(chunk));
  }
}

/**
 * Runs several statements in one round trip. Gives the rows of their `copy … to stdout`, each with its line feed, and
 * those of their selects. A COPY stream would allow no other statement beside its own.
 */
export function copyLines(client: pg.PoolClient, statements: string[]): Promise<{ lines: Buffer[]; rows: unknown[] }> {
  return new Promise((resolve, reject) => {
    const query: CopyingQuery = new CopyingQuery(statements.join(';\n'), (error, results) =>
      error
        ? reject(error)
        : resolve({ lines: query.lines, rows: [results].flat().flatMap(({ rows }) => rows as unknown[]) }),
    );
    client.query(query);
  });
}
