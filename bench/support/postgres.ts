import { Database } from '../../engine/platform/postgres/database.js';

export async function runSql(url: string, ...statements: string[]): Promise<void> {
  const database = new Database(url);
  try {
    for (const sql of statements) await database.query(sql);
  } finally {
    await database.close();
  }
}
