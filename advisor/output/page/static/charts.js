// Draws each <figure data-chart> with uPlot. The JSON comes from plots.py.

const COLOURS = 6;
const FURTHER_DASHES = [[], [], [6, 3], [2, 3], [9, 3, 2, 3], [12, 4]];
const plots = new Map();

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const seriesColour = (position) => colour(`series-${position % COLOURS}`);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** uPlot wants one column of x for all series, with no value twice. */
function alignedData(chart) {
  const tables = [...chart.traces, ...chart.bands].map(({ data: [x, ...ys] }) => {
    const distinct = [...x];
    for (let n = 1; n < x.length; n++) {
      if (distinct[n] <= distinct[n - 1]) distinct[n] = distinct[n - 1] + (Math.abs(x[n]) * 1e-15 || 1e-300);
    }
    return [distinct, ...ys];
  });
  return uPlot.join(tables);
}

/** The ends of an axis: those given, or else wide enough for the data and the marks. */
function extent(chart, name) {
  const axis = chart[name];
  const values = [...chart.traces, ...chart.bands]
    .flatMap(({ data }) => (name === "x" ? data[0] : data.slice(1).flat()))
    .concat(chart.marks.map((mark) => mark[name]))
    .filter((value) => value !== null);
  const least = axis.low ?? values.reduce((a, b) => Math.min(a, b), axis.high ?? values[0] ?? 1);
  const most = axis.high ?? values.reduce((a, b) => Math.max(a, b), least);
  if (axis.log) return [axis.low ?? least / 1.2, axis.high ?? most * 1.2];
  const flat = axis.unit === "time" ? 60 : Math.abs(most) / 10 || 1;
  const margin = most - least <= Math.abs(most) * 1e-12 ? flat : name === "y" ? (most - least) * 0.08 : 0;
  const low = least >= 0 ? Math.max(least - margin, 0) : least - margin;
  const high = axis.unit === "ratio" && most <= 1 ? Math.min(most + margin, 1) : most + margin;
  return [axis.low ?? low, axis.high ?? high];
}

function traceDash(chart, position) {
  const { kind } = chart.traces[position];
  if (kind === "dashed") return [7, 5];
  const solidBefore = chart.traces.slice(0, position).filter((trace) => trace.kind === kind).length;
  return solidBefore ? FURTHER_DASHES[(solidBefore + 1) % FURTHER_DASHES.length] : [];
}

function bandColour(chart, band) {
  const own = chart.traces.findIndex((trace) => String(trace.data[0]) === String(band.data[0]));
  return `${seriesColour(Math.max(own, 0))}38`;
}

function seriesOptions(chart) {
  const traces = chart.traces.map(({ kind, data }, position) => ({
    stroke: seriesColour(position),
    pxAlign: 0,
    width: data[0].length > 300 ? 1.25 : 2,
    dash: traceDash(chart, position).map((length) => length * devicePixelRatio),
    points: { show: kind === "points" || data[0].length === 1, size: data[0].length > 30 ? 6 : 9, fill: seriesColour(position) },
    paths: { points: () => null, steps: uPlot.paths.stepped({ align: 1 }) }[kind] ?? uPlot.paths.linear(),
  }));
  const edge = () => ({ stroke: "transparent", pxAlign: 0, points: { show: false } });
  return [{}, ...traces, ...chart.bands.flatMap(() => [edge(), edge()])];
}

function axisOptions(axis, options) {
  const font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return {
    label: axis.unit === "time" ? undefined : axis.label,
    font, labelFont: font, labelSize: 20,
    stroke: colour("muted"),
    grid: { stroke: colour("grid"), width: 1, filter: (plot, ticks) => ticks },
    ticks: { show: false },
    values: (plot, ticks, _axis, _space, step) => tickTexts(ticks, step, axis),
    filter: (plot, ticks) => ticks,
    ...(axis.log ? { splits: (plot, _axis, min, max) => logTicks(min, max) } : {}),
    ...(!axis.log && axis.unit in TICK_STEPS ? { incrs: TICK_STEPS[axis.unit] } : {}),
    ...options,
  };
}

function plotArea(chart, ranges) {
  const across = (name) => `${chart[name].label} from ${ranges[name].map((end) => valueText(end, chart[name].unit)).join(" to ")}`;
  const area = element("div", "plot");
  area.tabIndex = 0;
  area.role = "application";
  area.ariaRoleDescription = "chart";
  area.ariaLabel = `${chart.title}. ${across("x")}; ${across("y")}. The arrow keys read its values.`;
  return area;
}

function drawChart(figure) {
  const chart = JSON.parse(figure.dataset.chart);
  plots.get(figure)?.destroy();
  figure.replaceChildren(figure.firstElementChild);
  if (![...chart.traces, ...chart.bands].some(({ data }) => data[1].some((value) => value !== null))) {
    figure.append(element("p", "muted", "There is nothing to draw."));
    return;
  }
  const ranges = { x: extent(chart, "x"), y: extent(chart, "y") };
  const area = plotArea(chart, ranges);
  const tip = element("output", "tip");
  figure.append(area, legend(legendEntries(chart, ranges.y)));

  const data = alignedData(chart);
  const unzoomed = (min, max) => data[0].length === 1 || (min === data[0][0] && max === data[0].at(-1));
  const firstEdge = 1 + chart.traces.length;
  const widest = (plot, texts) => 14 + 7.2 * Math.max(2, ...(texts ?? []).map((text) => text.length));
  const showValues = (plot) => {
    tip.textContent = readout(plot, chart);
    tip.classList.toggle("left", plot.cursor.left > plot.over.clientWidth / 2);
  };
  const options = {
    width: area.clientWidth,
    height: area.clientHeight,
    padding: [20, 30, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false } },
    scales: {
      x: {
        time: chart.x.unit === "time",
        distr: chart.x.log ? 3 : 1,
        range: (plot, min, max) => (unzoomed(min, max) ? ranges.x : [min, max]),
      },
      y: { distr: chart.y.log ? 3 : 1, range: () => ranges.y },
    },
    series: seriesOptions(chart),
    bands: chart.bands.map((band, n) => ({
      series: [firstEdge + 2 * n + 1, firstEdge + 2 * n],
      fill: bandColour(chart, band),
    })),
    axes: [
      axisOptions(chart.x, { space: 72, size: chart.x.unit === "time" ? 42 : 26 }),
      axisOptions(chart.y, { space: 36, size: widest }),
    ],
    hooks: { draw: [(plot) => drawMarks(plot, chart)], setCursor: [showValues] },
  };
  const plot = new uPlot(options, data, area);
  plot.over.append(tip);
  answerKeys(plot, area, ranges.x);
  plots.set(figure, plot);
}

const comingIntoView = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting && !plots.has(target)) drawChart(target);
  }
}, { rootMargin: "2000px" });

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const area = target.querySelector(".plot");
    if (area?.clientWidth) plots.get(target)?.setSize({ width: area.clientWidth, height: area.clientHeight });
  }
});

const watched = new Set();

/** Draws the page's new charts as they come near the screen, and forgets those that have left the page. */
function showCharts() {
  for (const figure of [...watched].filter((each) => !each.isConnected)) {
    plots.get(figure)?.destroy();
    plots.delete(figure);
    watched.delete(figure);
    comingIntoView.unobserve(figure);
    resizing.unobserve(figure);
  }
  for (const figure of document.querySelectorAll("figure[data-chart]")) {
    watched.add(figure);
    comingIntoView.observe(figure);
    resizing.observe(figure);
  }
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => [...plots.keys()].forEach(drawChart));
addEventListener("beforeprint", () => watched.forEach(drawChart));
