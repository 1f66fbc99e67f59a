import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { HeadraceError } from '../support/errors.js';
import { KAFKA_HASHES, KAFKA_VERSION } from './pins.js';
import { download, provision, verified } from './provision.js';
import { findOnPath } from './temporal.js';

const JAVA_VERSION = 17;

const artifact = (group: string, name: string, version: string): string =>
  `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
const POM = `<project><modelVersion>4.0.0</modelVersion>${artifact('headrace', 'kafka', '1')}<dependencies>
  <dependency>${artifact('org.apache.kafka', 'kafka_2.13', KAFKA_VERSION)}</dependency>
  <dependency>${artifact('org.slf4j', 'slf4j-simple', '1.7.36')}</dependency>
</dependencies></project>`;

const run = promisify(execFile);

/** The path of a Java that can run Kafka. */
export async function findJava(): Promise<string> {
  const { JAVA_HOME } = process.env;
  const java = JAVA_HOME && existsSync(join(JAVA_HOME, 'bin/java')) ? join(JAVA_HOME, 'bin/java') : findOnPath('java');
  const banner = java && (await run(java, ['-version']).catch(() => undefined))?.stderr;
  const version = Number(/version "(?:1\.)?(\d+)/.exec(banner ?? '')?.[1]);
  if (java && version >= JAVA_VERSION) return java;
  throw new HeadraceError(
    `The embedded Kafka needs Java ${JAVA_VERSION} or later, and ${version ? `${java} is Java ${version}` : 'there is none'}. ` +
      'Install it with "sudo apt install default-jre-headless maven" or "brew install openjdk maven", ' +
      'or set KAFKA_BROKERS to brokers of your own.',
  );
}

async function jarsFromMaven(scratch: string): Promise<string> {
  const maven = findOnPath('mvn');
  if (!maven) throw new Error('Maven (mvn) is not installed');
  await writeFile(join(scratch, 'pom.xml'), POM);
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies';
  // Maven runs the plugin that it fetches, and by default only warns of a wrong checksum.
  await run(maven, ['--batch-mode', '--quiet', '--strict-checksums', goal, '-DoutputDirectory=libs'], {
    cwd: scratch,
  }).catch((error: { stdout?: string }) => {
    throw new Error(`mvn failed: ${/\[ERROR\] (.*)/.exec(error.stdout ?? '')?.[1] ?? 'it gave no reason'}`);
  });
  const folder = join(scratch, 'libs');
  const jars = await Promise.all((await readdir(folder)).sort().map((name) => readFile(join(folder, name))));
  verified("Maven's set of jars", Buffer.concat(jars), KAFKA_HASHES.jars);
  return folder;
}

async function jarsFromApache(scratch: string): Promise<string> {
  const releases = process.env.HEADRACE_KAFKA_DOWNLOAD_URL ?? 'https://archive.apache.org/dist/kafka';
  const name = `kafka_2.13-${KAFKA_VERSION}`;
  const folder = join(scratch, 'release');
  await mkdir(folder);
  const url = `${releases}/${KAFKA_VERSION}/${name}.tgz`;
  await writeFile(join(folder, 'kafka.tgz'), verified(url, await download(url), KAFKA_HASHES.archive));
  await run('tar', ['-xzf', 'kafka.tgz', `${name}/libs`], { cwd: folder });
  return join(folder, name, 'libs');
}

/** The folder of Kafka's jars. */
export async function findKafka(): Promise<string> {
  const own = process.env.HEADRACE_KAFKA_LIBS;
  if (own && !existsSync(own))
    throw new HeadraceError(`HEADRACE_KAFKA_LIBS names ${own}, which does not exist. Fix or unset it.`);
  if (own) return resolve(own);
  return provision({
    title: 'Kafka',
    cachePath: `kafka-${KAFKA_VERSION}`,
    setting: 'HEADRACE_KAFKA_LIBS',
    fromPackageClient: jarsFromMaven,
    fromUpstream: jarsFromApache,
  });
}
