// Writes the types of the dashboard's client from the OpenAPI document. Run it after a route has changed.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import openapiTS, { astToString } from 'openapi-typescript';

export const TYPES_FILE = new URL('../dashboard/client/schema.d.ts', import.meta.url);

export async function apiTypes(document) {
  const types = astToString(await openapiTS(document, { defaultNonNullable: false }));
  return `// Generated from the OpenAPI document by "npm run api-types". Do not edit.\n${types}`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { describeApi } = await import('../dist/api/app.js');
  writeFileSync(TYPES_FILE, await apiTypes(await describeApi()));
}
