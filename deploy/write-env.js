// Writes the files of secrets that docker-compose.yml needs. It never replaces one: the volumes depend on its passwords.
import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';

const SECRETS = [
  'POSTGRES_PASSWORD',
  'TEMPORAL_POSTGRES_PASSWORD',
  'S3_SECRET_KEY',
  'HEADRACE_TOKEN',
  'HEADRACE_READ_TOKEN',
  'HEADRACE_BI_PASSWORD',
  'GRAFANA_PASSWORD',
];

const FILES = {
  '.env': SECRETS.map((name) => `${name}=${randomBytes(24).toString('hex')}\n`).join(''),
  'connectors.env': "# The workers' environment. Add a line for each secret('NAME') of your pipelines: NAME='value'\n",
};

for (const [name, text] of Object.entries(FILES)) {
  const isNew = !existsSync(name);
  if (isNew) writeFileSync(name, text, { mode: 0o600 });
  console.log(isNew ? `Wrote ${name}.` : `${name} exists already, and is unchanged.`);
}
console.log('Next: docker compose up --build');
