import { geoAlbersUsa, geoEqualEarth, geoStream, type GeoProjection } from 'd3-geo';
import { registerMap } from 'echarts/core';
import type { Drawing, Row, Shape } from '../client/types.js';

type MapName = Drawing<'choropleth'>['map'];

/** Both keep areas true, so that no region looks more important for lying far north. */
export const projectionOf = (map: MapName): GeoProjection => (map === 'world' ? geoEqualEarth() : geoAlbersUsa());

/** d3 cuts outlines at the date line and moves Alaska and Hawaii, which ECharts cannot. */
function projectedRings(shape: Shape, projection: GeoProjection): number[][][] {
  const rings: number[][][] = [];
  const ignore = (): void => {};
  geoStream(
    { type: 'MultiPolygon', coordinates: shape.polygons },
    projection.stream({
      lineStart: () => rings.push([]),
      point: (x, y) => rings.at(-1)?.push([x, y]),
      lineEnd: ignore,
      polygonStart: ignore,
      polygonEnd: ignore,
    }),
  );
  return rings;
}

/** The left, top, right and bottom of some projected points. */
export type Bounds = [number, number, number, number];

export function boundsOf(points: number[][]): Bounds {
  return points.reduce<Bounds>(
    ([left, top, right, bottom], [x = 0, y = 0]) => [
      Math.min(left, x),
      Math.min(top, y),
      Math.max(right, x),
      Math.max(bottom, y),
    ],
    [Infinity, Infinity, -Infinity, -Infinity],
  );
}

const registered = new Map<string, { map: string; bounds: Bounds }>();

/** Hands ECharts the projected shapes, once, and gives their name there and their bounds. */
export function registerShapes(map: MapName, shapes: Shape[]): { map: string; bounds: Bounds } {
  const key = `${map} ${shapes.map(({ id }) => id).join()}`;
  if (registered.has(key)) return registered.get(key)!;
  const projection = projectionOf(map);
  const drawn = shapes.map((shape) => ({ id: shape.id, rings: projectedRings(shape, projection) }));
  const features = drawn
    .filter(({ rings }) => rings.length > 0)
    .map(({ id, rings }) => ({
      type: 'Feature' as const,
      properties: { name: id },
      geometry: { type: 'MultiPolygon' as const, coordinates: rings.map((ring) => [ring]) },
    }));
  const bounds = boundsOf(drawn.flatMap(({ rings }) => rings.flat()));
  registered.set(key, { map: `map ${registered.size}`, bounds });
  registerMap(registered.get(key)!.map, { type: 'FeatureCollection', features });
  return registered.get(key)!;
}

/** The projection of the US has no place for the territories, whose codes start at 60. */
const isDrawn = (map: MapName, id: string): boolean => map === 'world' || id < '60';

/** The code of the state or country that a region is, or lies in. */
export const areaOf = (map: MapName, { id }: Shape): string => (map === 'world' ? id : id.slice(0, 2));

/** The regions of some states or countries, or the whole map if it draws none of them. */
export function shapesIn(map: MapName, shapes: Shape[], areas: string[]): Shape[] {
  const wanted = new Set(areas.filter((area) => isDrawn(map, area)));
  return wanted.size > 0 ? shapes.filter((shape) => wanted.has(areaOf(map, shape))) : shapes;
}

/** The rows that name a region which the map draws, each with that region. */
export function placeRows(drawing: Drawing<'choropleth'>, shapes: Shape[], rows: Row[]): { row: Row; shape: Shape }[] {
  const drawn = shapes.filter(({ id }) => isDrawn(drawing.map, id));
  const byAlias = new Map(drawn.flatMap((shape) => shape.aliases.map((alias) => [alias, shape] as const)));
  return rows.flatMap((row) => {
    const shape = byAlias.get(String(row[drawing.region]).toLowerCase());
    return shape ? { row, shape } : [];
  });
}
