// Writes .env with a fresh secret for each that docker-compose.yml needs. It never replaces one.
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

if (existsSync('.env')) {
  console.error('.env exists already, and the volumes may depend on its passwords. Nothing was written.');
  process.exit(1);
}
writeFileSync('.env', SECRETS.map((name) => `${name}=${randomBytes(24).toString('hex')}\n`).join(''), { mode: 0o600 });
console.log('Wrote .env. Next: docker compose up --build');
