import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { renderAsync } from '@resvg/resvg-js';
import { IMAGE_FONT, panelImage } from '../../dashboard/charts/image.js';
import { readOffers, settleFilters } from '../../engine/serve/dashboard/filters.js';
import { readMap } from '../../engine/serve/dashboard/maps.js';
import { readPanel } from '../../engine/serve/dashboard/panel-data.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import type { Database } from '../../engine/platform/postgres/database.js';
import { requirePublication } from '../../engine/serve/reading.js';
import { HeadraceError, UsageError } from '../../engine/platform/support/errors.js';
import { note, print } from '../output/terminal.js';

/** The font comes with Headrace, since a server may have none. */
async function pngOf(svg: string): Promise<Buffer> {
  const { resolve } = createRequire(import.meta.url);
  const fontFiles = ['DejaVuSans', 'DejaVuSans-Bold'].map((name) => resolve(`dejavu-fonts-ttf/ttf/${name}.ttf`));
  const font = { fontFiles, loadSystemFonts: false, defaultFontFamily: IMAGE_FONT };
  return (await renderAsync(svg, { font, fitTo: { mode: 'zoom', value: 2 } })).asPng();
}

/** Each chart as SVG, by the name of its panel, with the filters at their defaults. */
async function drawPanels(database: Database, plan: Plan): Promise<Map<string, string>> {
  const { isSample } = await requirePublication(database, plan.name);
  const { filters, panels } = plan.dashboard;
  const chosen = settleFilters(filters, {}, await readOffers(database, plan));
  const images = new Map<string, string>();
  for (const panel of panels.filter(({ kind }) => kind !== 'table' && kind !== 'what-if')) {
    const data = await readPanel(database, plan, panel, chosen);
    const notes = [
      isSample && 'Generated sample data.',
      ...filters.map(({ name, field }) =>
        panel.filters.includes(name) && chosen[name]?.length ? `${field.label}: ${chosen[name].join(', ')}.` : '',
      ),
      panel.description,
    ];
    const shapes = 'map' in data.drawing ? await readMap(data.drawing.map) : undefined;
    const svg = panelImage(panel.title, notes.filter(Boolean).join(' '), data, shapes);
    if (svg) images.set(panel.name, svg);
    else note(`The panel ${panel.name} has no rows, so it is left out.`);
  }
  return images;
}

export async function exportCharts(database: Database, plan: Plan, folder: string, overwrite: boolean): Promise<void> {
  const images = await drawPanels(database, plan);
  if (images.size === 0)
    throw new HeadraceError(`${plan.name} has no chart to draw. Declare panels under dashboard in its pipeline.ts.`);
  const paths = [...images.keys()].flatMap((name) => ['svg', 'png'].map((ending) => join(folder, `${name}.${ending}`)));
  const taken = paths.find((path) => existsSync(path));
  if (taken && !overwrite) throw new UsageError(`${taken} exists. Add --overwrite, or give another --out.`);

  await mkdir(folder, { recursive: true });
  for (const [name, svg] of images) {
    await writeFile(join(folder, `${name}.svg`), svg);
    await writeFile(join(folder, `${name}.png`), await pngOf(svg));
  }
  for (const path of paths) print(path);
}
