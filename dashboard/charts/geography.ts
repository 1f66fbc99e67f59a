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

const registered = new Map<string, { map: string; aspect: number }>();

/** Hands ECharts the projected shapes, once, and gives their name there and their width over their height. */
export function registerShapes(map: MapName, shapes: Shape[]): { map: string; aspect: number } {
  const key = `${map} ${[...new Set(shapes.map(({ id }) => id.slice(0, 2)))].join()}`;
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
  registerMap(key, { type: 'FeatureCollection', features });
  const points = drawn.flatMap(({ rings }) => rings.flat());
  const span = (axis: number): number =>
    points.reduce((most, point) => Math.max(most, point[axis]!), -Infinity) -
    points.reduce((least, point) => Math.min(least, point[axis]!), Infinity);
  registered.set(key, { map: key, aspect: points.length > 0 ? span(0) / span(1) : 1 });
  return registered.get(key)!;
}

/** The rows that name a region which the map draws, each with that region. */
export function placeRows(drawing: Drawing<'choropleth'>, shapes: Shape[], rows: Row[]): { row: Row; shape: Shape }[] {
  // The projection of the US has no place for the territories, whose codes start at 60.
  const drawn = drawing.map === 'world' ? shapes : shapes.filter(({ id }) => id < '60');
  const byAlias = new Map(drawn.flatMap((shape) => shape.aliases.map((alias) => [alias, shape] as const)));
  return rows.flatMap((row) => {
    const shape = byAlias.get(String(row[drawing.region]).toLowerCase());
    return shape ? { row, shape } : [];
  });
}
