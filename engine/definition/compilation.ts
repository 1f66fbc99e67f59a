import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Session } from '../support/duckdb.js';
import { identifier, parenthesised } from '../support/sql.js';
import { suggestion } from '../support/text.js';
import { namesOf } from './lookup.js';
import { columnDeclarations, describe } from './query.js';
import type { Column } from './table.js';
import { UserFile } from './user-file.js';

/** What compiling any part of a pipeline needs: its files, and a database of empty tables to bind SQL against. */
export class Compilation {
  constructor(
    readonly session: Session,
    readonly definitionFile: UserFile,
  ) {}

  /** An error at the option of the definition that `place` leads to. */
  mistake(place: readonly string[], message: string): Error {
    return this.definitionFile.mistake(place, `${place.join('.')}: ${message}`);
  }

  pathOf(relativePath: string): string {
    return resolve(dirname(this.definitionFile.path), relativePath);
  }

  fileAt(place: readonly string[], relativePath: string): UserFile {
    const path = this.pathOf(relativePath);
    if (!existsSync(path)) throw this.mistake(place, `the pipeline's folder has no file ${relativePath}.`);
    return new UserFile(path);
  }

  async declare(name: string, columns: readonly Column[]): Promise<void> {
    await this.session.run(`create table ${identifier(name)} (${columnDeclarations(columns)})`);
  }

  /** The source, table or column that an option names. */
  named<T extends { name: string }>(place: readonly string[], what: string, items: readonly T[], name: string): T {
    const item = items.find((candidate) => candidate.name === name);
    if (!item) throw this.mistake(place, `there is no ${what} ${name}. ${suggestion(name, namesOf(items))}`);
    return item;
  }

  column(place: readonly string[], columns: readonly Column[], name: string): Column {
    return this.named(place, 'column', columns, name);
  }

  /** The type of an expression on one row of `table`. */
  async typeOf(place: readonly string[], table: string, expression: string): Promise<string> {
    const value = parenthesised(expression);
    // Aggregates and windows, which look beyond the row, are refused in a WHERE clause.
    const sql = `select ${value} from ${identifier(table)} where ${value} is null`;
    const [column] = await describe(this.session, { file: this.definitionFile, place, sql });
    return column?.type ?? '';
  }

  async requireCondition(place: readonly string[], table: string, expression: string): Promise<void> {
    const type = await this.typeOf(place, table, expression);
    if (type !== 'BOOLEAN') throw this.mistake(place, `this must be a condition, but it gives ${type}.`);
  }
}
