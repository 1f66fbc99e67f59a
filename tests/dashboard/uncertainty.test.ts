import { afterAll, describe, expect, test } from 'vitest';
import { panelImage } from '../../dashboard/charts/image.js';
import { withComputedInterval } from '../../engine/serve/dashboard/computed-intervals.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { countInterval, shareInterval } from '../../engine/platform/support/intervals.js';
import { Project } from '../support/project.js';

const project = new Project();
afterAll(() => project.remove());

const PANEL = {
  kind: 'bar',
  title: 'Returns',
  query: 'from towns',
  category: 'town',
  value: 'share',
  horizontal: true,
};

async function compilePanel(options, dashboard = {}) {
  const columns = { town: 'text', share: 'number', orders: 'integer', target: 'number' };
  const folder = project.writePipeline(
    'shop',
    {
      sources: { sales: { columns, key: ['town'] } },
      tables: { towns: { publish: true }, hidden: {} },
      dashboard: { ...dashboard, panels: { returns: { ...PANEL, ...options } } },
    },
    { 'towns.sql': 'from sales', 'hidden.sql': 'from towns' },
  );
  const { panels, problems } = (await compilePipeline(folder)).dashboard;
  if (problems) throw new Error(problems[0]);
  return panels[0].view;
}

const ROWS = [
  { town: 'Tiny <b>', share: 0.5, orders: 8, target: 0.9 },
  { town: 'Large', share: 0.3, orders: 100, target: 0.9 },
  { town: 'Empty', share: null, orders: 0, target: 0.9 },
];

async function draw(options) {
  const view = await compilePanel({ count: 'orders', interval: 'share', ...options });
  return panelImage('Returns', '', { drawing: view.drawing, ...withComputedInterval('returns', view, ROWS) });
}

test('intervals match their textbook values', () => {
  const near = (...ends) => ends.map((end) => expect.closeTo(end, 1));
  expect(shareInterval(0.3, 100).map((end) => 100 * end)).toEqual(near(21.9, 39.6));
  expect(shareInterval(0, 10).map((end) => 100 * end)).toEqual(near(0, 27.75));
  expect(countInterval(10)).toEqual(near(4.8, 18.39));
  expect(countInterval(0)).toEqual(near(0, 3.69));
});

describe('an exported chart', () => {
  test('has whiskers to scale, counts, and a reference line, and puts a bar on few rows last and hollow', async () => {
    const svg = await draw({ reference: { value: 'target', label: 'the target' } });
    expect(svg).toContain(
      'Whiskers: 95% interval. Dashed line: the target. n counts orders. Hollow: fewer than 30 orders.',
    );
    expect(svg).toMatch(/>Large<[^]*>Tiny &lt;b&gt;</);
    expect(svg).toMatch(/0\.3, +n = 100/);
    expect(svg).toMatch(/<path [^>]*fill="none"[^>]*stroke="#0072b2"/);

    const whiskers = [...svg.matchAll(/<polyline points="([^"]+)"/g)].map(([, points]) =>
      points.split(' ').map(Number),
    );
    expect(whiskers).toHaveLength(2);
    const [from, to] = [whiskers[1][0], whiskers[1].at(-2)];
    const [low, high] = shareInterval(0.3, 100);
    const dashed = Number(/<path d="M([\d.]+) [^>]*stroke-dasharray/.exec(svg)[1]);
    expect(low + ((dashed - from) * (high - low)) / (to - from)).toBeCloseTo(0.9, 2);
  });

  test('shades the interval of a line', async () => {
    const svg = await draw({ kind: 'line', x: 'town', category: undefined, horizontal: undefined });
    expect(/<polygon points="([^"]+)"/.exec(svg)[1].split(' ')).toHaveLength(8);
    expect(svg).toContain('Shaded: 95% interval.');
    // The axis fits the intervals, which start at 0.21.
    expect(svg).not.toContain('>0<');
  });
});

test('a share above 1 is refused rather than given an interval', async () => {
  const view = await compilePanel({ count: 'orders', interval: 'share' });
  expect(() => withComputedInterval('returns', view, [{ share: 38.6, orders: 9 }])).toThrow('but share is 38.6');
});

test.each([
  [{ interval: 'share' }, 'returns.interval: this needs count'],
  [{ minCount: 5 }, 'returns.minCount: this needs count'],
  [{ count: 'town' }, 'returns.count: town must be a number'],
  [{ interval: { low: 'shar', high: 'target' } }, 'there is no column shar. Did you mean share?'],
  [{ interval: 'count', stacked: true }, 'a single value that is not stacked'],
  [{ interval: 'wide' }, "give 'share', 'count' or { low, high }"],
  [{ reference: { value: 'goal', label: 'Goal' } }, 'returns.reference: there is no column goal'],
])('the options %j are refused', (options, message) => expect(compilePanel(options)).rejects.toThrow(message));

test('a view stands for the published tables behind it, and may read no others', async () => {
  const views = { large: 'from towns where orders > 9', larger: 'from large where orders > 99' };
  expect((await compilePanel({ query: 'from larger' }, { views })).reads).toEqual(['towns']);
  await expect(compilePanel({}, { views: { secret: 'from hidden' } })).rejects.toThrow('published tables only');
  await expect(compilePanel({}, { views: { towns: 'from towns' } })).rejects.toThrow('has this name');
});
