import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse, YAMLError } from 'yaml';
import type { Session } from '../../platform/duckdb/session.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { COMPILE_COMMAND, type Manifest } from './manifest.js';

/** A target of `profiles.yml`. */
interface Output {
  type?: string;
  settings?: Record<string, unknown> | null;
  config_options?: Record<string, unknown> | null;
  plugins?: { module?: string }[] | null;
}

export interface Profile {
  path: string;
  /** The target that dbt compiled for. If that is not known, all that it could be. */
  outputs: [name: string, output: Output][];
}

interface RunResults {
  metadata?: { invocation_id?: string };
  args?: { profiles_dir?: string; project_dir?: string; profile?: string; target?: string; empty?: boolean };
}

const anyOf = (names: string): RegExp => new RegExp(`^(${names.trim().split(/\s+/).join('|')})$`, 'i');

/** They say where data is, how to reach it, or what DuckDB may use. */
const HARMLESS_SETTING = anyOf(String.raw`
  (worker_|external_)?threads memory_limit max_memory (max_)?temp_directory(_size)? preserve_insertion_order
  checkpoint_threshold wal_autocheckpoint (s3|azure|http|motherduck|autoinstall|autoload)_\w+ ca_cert_file
  enable_(progress_bar\w*|\w+_cache) allow_\w+_extensions (extension|secret)_directory custom_user_agent
  storage_compatibility_version`);
const KNOWN_OPTION = anyOf(`
  type path database schema threads settings config_options plugins extensions extension_repositories secrets attach
  filesystems external_root use_credential_provider disable_transactions keep_open module_paths retries flights
  is_ducklake capabilities motherduck_token`);
/** dbt-duckdb's own only load sources and store results. Any other can change the connection. */
const KNOWN_PLUGIN = anyOf('delta excel glue gsheet iceberg motherduck postgres sqlalchemy');
const UTC = /^(Etc\/)?(UTC|GMT)$/i;
const ZONED_SQL =
  /time(stamp)?tz|time\s*zone|\b(to_timestamp|now|today|ago|age|localtime\w*|current_(local|date|time)\w*|(get_current|transaction)_time\w*)\b|%z/i;

/** Tells whether a setting, by its name and value, leaves every result as it is in Headrace. */
export type SettingTest = (name: string, value: unknown) => boolean;

export async function settingTest(session: Session): Promise<SettingTest> {
  const ours = await session.all<{ name: string; value: string | null }>(
    'select lower(name) as name, lower(value) as value from duckdb_settings()',
  );
  return (name, value) =>
    HARMLESS_SETTING.test(name) ||
    (/^timezone$/i.test(name) && UTC.test(String(value))) ||
    ours.some((own) => own.name === name.toLowerCase() && own.value === String(value).toLowerCase());
}

function readYaml<T>(path: string): T | undefined {
  try {
    return existsSync(path)
      ? (parse(readFileSync(path, 'utf8'), { version: '1.1', uniqueKeys: false, logLevel: 'error' }) as T)
      : undefined;
  } catch (error) {
    if (!(error instanceof YAMLError)) throw error;
    // The parser's message quotes the line, which may hold a password.
    throw new HeadraceError(
      `${path}, line ${error.linePos?.[0].line ?? 1}: this is not YAML. Correct it, and import again.`,
    );
  }
}

/** The flags of the command that wrote the manifest, if dbt's record of them is still there. */
function argumentsOf(project: string, { metadata }: Manifest): RunResults['args'] {
  try {
    const results = JSON.parse(readFileSync(join(project, 'target', 'run_results.json'), 'utf8')) as RunResults;
    return results.metadata?.invocation_id === metadata.invocation_id ? results.args : undefined;
  } catch {
    return undefined;
  }
}

/** The profile with which the manifest was compiled. The manifest itself has none of it. */
export function readProfile(project: string, manifest: Manifest): Profile {
  const recorded = argumentsOf(project, manifest);
  const args = recorded ?? {};
  if (args.empty) throw new HeadraceError(`${project} was compiled with --empty. There, run: ${COMPILE_COMMAND}`);
  const name = args.profile ?? readYaml<{ profile?: string }>(join(project, 'dbt_project.yml'))?.profile ?? '';
  const fromEnvironment = process.env.DBT_PROFILES_DIR;
  // The project may have moved since.
  const used = args.profiles_dir === args.project_dir ? args.profiles_dir && '.' : args.profiles_dir;
  for (const folder of [used, fromEnvironment && resolve(fromEnvironment), '.', join(homedir(), '.dbt')]) {
    if (!folder) continue;
    const path = resolve(project, folder, 'profiles.yml');
    const profile = readYaml<Record<string, { target?: string; outputs?: Record<string, Output> }>>(path)?.[name];
    const all = Object.entries(profile?.outputs ?? {}).filter(([, { type = '' }]) => /^duckdb$|\{/.test(type));
    const chosen = all.filter(([target]) => recorded && target === (args.target ?? profile?.target));
    if (all.length > 0) return { path, outputs: chosen.length > 0 ? chosen : all };
  }
  throw new HeadraceError(
    `No profiles.yml has the dbt-duckdb profile "${name}" of ${project}, whose settings can change values. Set DBT_PROFILES_DIR to its folder.`,
  );
}

const settingsOf = (output: Output): [string, unknown][] =>
  Object.entries({ ...output.config_options, ...output.settings });

/** A line for each part of the profile that is not known to leave values alone. It shows no value, which may be secret. */
export function profileProblems({ path, outputs }: Profile, isHarmless: SettingTest): string[] {
  return outputs.flatMap(([target, output]) =>
    [
      ...settingsOf(output).flatMap(([name, value]) => (isHarmless(name, value) ? [] : `the setting ${name}`)),
      ...Object.keys(output).flatMap((name) => (KNOWN_OPTION.test(name) ? [] : `the option ${name}`)),
      ...(output.plugins ?? []).flatMap(({ module = '' }) => (KNOWN_PLUGIN.test(module) ? [] : `the plugin ${module}`)),
    ].map((part) => `${path}, target ${target}: ${part}`),
  );
}

/** Without a `TimeZone`, dbt takes the machine's. `texts` are the pipeline's SQL and types, by the names of their owners. */
export function requireSameTimeZone({ path, outputs }: Profile, texts: [name: string, text: string][]): void {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const isSet = outputs.every(([, output]) => settingsOf(output).some(([name]) => /^timezone$/i.test(name)));
  const zoned = texts.find(([, text]) => ZONED_SQL.test(text));
  if (isSet || UTC.test(zone) || !zoned) return;
  throw new HeadraceError(
    `dbt computes ${zoned[0]} in this machine's time zone, ${zone}, and Headrace computes in UTC. Nothing was written. ` +
      `Give the target in ${path} "settings: { TimeZone: UTC }", write "at time zone '${zone}'" where a model needs local time, and run: ${COMPILE_COMMAND}`,
  );
}
