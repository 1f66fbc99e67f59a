/** The texts of the SVG charts in a page or region that leave their chart, or lie on one another. */
export function misplacedLabels(within) {
  return within.locator('.chart svg').evaluateAll((charts) =>
    charts.flatMap((chart) => {
      const frame = chart.getBoundingClientRect();
      const labels = [...chart.querySelectorAll('text')]
        .filter((text) => text.textContent.trim())
        .map((text) => ({ text: text.textContent, box: text.getBoundingClientRect() }));
      // A text's box is a little taller than its letters.
      const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 4 < b.bottom && b.top + 4 < a.bottom;
      const isOutside = ({ left, right, top, bottom }) =>
        left < frame.left - 1 || right > frame.right + 1 || top < frame.top - 3 || bottom > frame.bottom + 3;
      return labels.flatMap(({ text, box }, index) => [
        ...(isOutside(box) ? [`${text} is cut off`] : []),
        ...labels.slice(0, index).flatMap((other) => (meet(box, other.box) ? `${text} is on ${other.text}` : [])),
      ]);
    }),
  );
}
