import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import countries from 'i18n-iso-countries';
import { feature } from 'topojson-client';
import type { GeometryCollection, Topology } from 'topojson-specification';
import type { MapName } from '../../definition/dashboard/definition.js';

export interface Shape {
  /** A FIPS code, or a country's ISO number. */
  id: string;
  name: string;
  /** What a row may call it, in lower case. */
  aliases: string[];
  /** The coordinates of a GeoJSON MultiPolygon, in degrees. */
  polygons: number[][][][];
}

const ATLASES: Record<MapName, { file: string; layer: string }> = {
  'us-states': { file: 'us-atlas/states-10m.json', layer: 'states' },
  'us-counties': { file: 'us-atlas/counties-10m.json', layer: 'counties' },
  world: { file: 'world-atlas/countries-110m.json', layer: 'countries' },
};

/** The states' postal codes, each at the position of its FIPS code. */
const POSTAL_CODES =
  '- AL AK - AZ AR CA - CO CT DE DC FL GA - HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM NY NC ND OH OK OR PA - RI SC SD TN TX UT VT VA - WA WV WI WY'.split(
    ' ',
  );
const ANTARCTICA = '010';

function aliasesOf(map: MapName, id: string, name: string): (string | undefined)[] {
  const codes = [id, String(Number(id))];
  if (map === 'us-counties') return codes;
  if (map === 'us-states') return [...codes, name, POSTAL_CODES[Number(id)]];
  // It has no ISO code, and these are the ones in common use.
  if (name === 'Kosovo') return [name, 'XK', 'XKX'];
  const names = countries.getName(id, 'en', { select: 'all' }) ?? [];
  return [...codes, name, ...names, countries.numericToAlpha2(id), countries.numericToAlpha3(id)];
}

/** The regions of a map, from the atlases that are installed with Headrace. */
export async function readMap(map: MapName): Promise<Shape[]> {
  const { file, layer } = ATLASES[map];
  const topology = JSON.parse(await readFile(createRequire(import.meta.url).resolve(file), 'utf8')) as Topology;
  const { features } = feature(topology, topology.objects[layer] as GeometryCollection<{ name: string }>);
  return features.flatMap(({ id: code, properties: { name }, geometry }) => {
    if (code === ANTARCTICA || (geometry.type !== 'Polygon' && geometry.type !== 'MultiPolygon')) return [];
    const id = String(code ?? name);
    const polygons = geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates;
    return {
      id,
      name,
      aliases: [...new Set(aliasesOf(map, id, name).flatMap((alias) => alias?.toLowerCase() ?? []))],
      // A hundred metres is finer than any screen shows, and the digits are most of the size.
      polygons: polygons.map((rings) => rings.map((ring) => ring.map((point) => point.map((n) => +n.toFixed(3))))),
    };
  });
}

/** The codes of the countries with these names, or on a map of the US those of the states. */
export async function regionsNamed(map: MapName, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  const regions = await readMap(map === 'world' ? map : 'us-states');
  return regions
    .filter(({ aliases }) => names.some((name) => aliases.includes(name.toLowerCase())))
    .map(({ id }) => id);
}
