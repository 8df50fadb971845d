import { type Html, html } from "./html.js";

export interface Chart {
  /** What it shows, for those who cannot see it. */
  description: string;
  series: { name: string; tone: "main" | "soft" | "good" | "warn" | "bad" | "idle" }[];
  /** A value for each series. They are stacked, the negative ones downwards. */
  bars: { values: number[]; title: string }[];
  ends: [string, string];
  label(value: number): string;
}

const HEIGHT = 100;
const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const extent = (values: number[], sign: number) => sum(values.filter((value) => Math.sign(value) === sign));

/** The least of 1, 2, 5, 10 and so on that is not below a value. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 5].find((factor) => factor * unit >= value) ?? 10);
}

/** The bars stretch with the page, so the labels are HTML beside them. */
export function barChart({ description, series, bars, ends, label }: Chart): Html {
  const top = roundUp(Math.max(1, ...bars.map(({ values }) => extent(values, 1))));
  const bottom = Math.min(0, ...bars.map(({ values }) => extent(values, -1)));
  const y = (value: number) => ((top - value) / (top - bottom)) * HEIGHT;
  const segments = (values: number[], x: number) =>
    values.map((value, at) => {
      const from = extent(values.slice(0, at), Math.sign(value));
      const [upper, lower] = [y(Math.max(from, from + value)), y(Math.min(from, from + value))];
      return (
        value !== 0 &&
        html`<rect class="${series[at]?.tone}" x="${x}.12" width="0.76" y="${upper.toFixed(2)}" height="${(lower - upper).toFixed(2)}"/>`
      );
    });
  const rule = (value: number) => html`<path d="M0 ${y(value).toFixed(2)}H${bars.length}"/>`;
  return html`<div class="chart">
    <div class="axis"><span>${label(top)}</span></div>
    <svg role="img" aria-label="${description}" viewBox="0 0 ${bars.length} ${HEIGHT}" preserveAspectRatio="none">
      ${[top, top / 2, 0].map(rule)}
      ${bars.map(({ values, title }, x) => html`<g><title>${title}</title>${segments(values, x)}</g>`)}
    </svg>
    <div class="axis"><span>${ends[0]}</span><span>${ends[1]}</span></div>
    <ul class="legend">${series.map(({ name, tone }) => html`<li class="${tone}">${name}</li>`)}</ul>
  </div>`;
}
