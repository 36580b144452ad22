// Draws each <figure data-chart> with uPlot. The JSON comes from plots.py.

const COLOURS = 6;
const TONE_DASHES = { chosen: [], danger: [7, 4], quiet: [2, 3] };
const FURTHER_DASHES = [[], [], [6, 3], [2, 3], [9, 3, 2, 3], [12, 4]];
const plots = new Map();

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const seriesColour = (position) => colour(`series-${position % COLOURS}`);
const isPoint = (mark) => mark.x !== null && mark.y !== null;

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
  const least = values.reduce((a, b) => Math.min(a, b), axis.low ?? axis.high ?? values[0] ?? 1);
  const most = values.reduce((a, b) => Math.max(a, b), axis.high ?? least);
  if (axis.log) return [axis.low ?? least / 1.2, axis.high ?? most * 1.2];
  const flat = axis.unit === "time" ? 60 : Math.abs(most) / 10 || 1;
  const margin = most === least ? flat : name === "y" ? (most - least) * 0.08 : 0;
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
    width: data[0].length > 300 ? 1.25 : 2,
    dash: traceDash(chart, position).map((length) => length * devicePixelRatio),
    points: { show: kind === "points" || data[0].length === 1, size: 6, fill: seriesColour(position) },
    paths: { points: () => null, steps: uPlot.paths.stepped({ align: 1 }) }[kind] ?? uPlot.paths.linear(),
  }));
  const edge = () => ({ stroke: "transparent", points: { show: false } });
  return [{}, ...traces, ...chart.bands.flatMap(() => [edge(), edge()])];
}

function axisOptions(axis, options) {
  const font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return {
    label: axis.unit === "time" ? undefined : axis.label,
    font, labelFont: font, labelSize: 20,
    stroke: colour("muted"),
    grid: { stroke: colour("grid"), width: 1 },
    ticks: { show: false },
    values: (plot, ticks, _axis, _space, step) => tickTexts(ticks, step, axis),
    ...(!axis.log && axis.unit in TICK_STEPS ? { incrs: TICK_STEPS[axis.unit] } : {}),
    ...options,
  };
}

function drawMarks(plot, chart) {
  const { ctx, bbox } = plot;
  const scale = devicePixelRatio;
  const [right, bottom] = [bbox.left + bbox.width, bbox.top + bbox.height];
  ctx.save();
  ctx.font = `600 ${12 * scale}px ${getComputedStyle(document.body).fontFamily}`;
  ctx.textBaseline = "bottom";
  ctx.lineJoin = "round";
  for (const mark of chart.marks.filter((each) => inView(plot, each))) {
    const x = mark.x === null ? bbox.left : plot.valToPos(mark.x, "x", true);
    const y = mark.y === null ? bbox.top : plot.valToPos(mark.y, "y", true);
    ctx.strokeStyle = ctx.fillStyle = colour(mark.tone);
    ctx.lineWidth = (mark.tone === "quiet" || isPoint(mark) ? 1 : 1.5) * scale;
    ctx.setLineDash(TONE_DASHES[mark.tone].map((length) => length * scale));
    ctx.beginPath();
    ctx.moveTo(x, y);
    ctx.lineTo(...(mark.x === null ? [right, y] : [x, bottom]));
    ctx.stroke();
    if (isPoint(mark)) {
      ctx.beginPath();
      ctx.arc(x, y, 5 * scale, 0, 2 * Math.PI);
      ctx.fill();
    }
    if (mark.x === null || mark.tone === "chosen") drawMarkLabel(plot, mark, x, y);
  }
  ctx.restore();
}

function drawMarkLabel({ ctx, bbox }, mark, x, y) {
  const scale = devicePixelRatio;
  const width = ctx.measureText(mark.label).width;
  const wanted = mark.x === null ? x + 4 * scale : x - width / 2;
  const left = Math.max(bbox.left, Math.min(wanted, bbox.left + bbox.width - width));
  const base = y - (isPoint(mark) ? 9 : 3) * scale;
  ctx.textAlign = "left";
  ctx.setLineDash([]);
  ctx.lineWidth = 4 * scale;
  ctx.strokeStyle = colour("card");
  ctx.strokeText(mark.label, left, base);
  ctx.fillText(mark.label, left, base);
}

function inView(plot, mark) {
  const within = (name) => mark[name] >= plot.scales[name].min && mark[name] <= plot.scales[name].max;
  return ["x", "y"].every((name) => mark[name] === null || within(name));
}

/** One entry for each label: {label, look, colour, value}. `look` names a swatch in page.css. */
function legendEntries(chart, [low, high]) {
  const traces = chart.traces.map(({ label, kind }, position) => {
    const dash = traceDash(chart, position);
    const look = kind === "points" ? "point" : !dash.length ? "solid" : dash[0] < 3 ? "dotted" : "dashed";
    return { label, look, colour: seriesColour(position) };
  });
  const bands = chart.bands.map((band) => ({ label: band.label, look: "area", colour: bandColour(chart, band) }));
  const marks = [...new Set(chart.marks.map((mark) => mark.label))].map((label) => {
    const [mark, ...others] = chart.marks.filter((each) => each.label === label);
    const place = ["x", "y"].filter((name) => mark[name] !== null).map((name) => valueText(mark[name], chart[name].unit));
    const off = mark.y !== null && (mark.y < low || mark.y > high) ? " (off the chart)" : "";
    const line = { chosen: "solid", danger: "dashed", quiet: "dotted" }[mark.tone];
    return {
      label,
      look: isPoint(mark) ? "point" : mark.x === null ? line : `${line} upright`,
      colour: colour(mark.tone),
      value: others.length ? `× ${others.length + 1}` : place.join(", ") + off,
    };
  });
  return [...traces, ...bands, ...marks];
}

function legend(entries) {
  const items = entries.map(({ label, look, colour, value = "" }) => {
    const swatch = element("i", look);
    swatch.style.color = colour;
    return element("li", "", swatch, `${label} `, element("b", "", value));
  });
  return element("ul", "legend", ...items);
}

/** What stands under the cursor: each trace's and band's nearest value, if it reaches that far. */
function readout(plot, chart) {
  if (plot.cursor.idx === null || plot.cursor.idx === undefined) return "";
  const at = plot.data[0][plot.cursor.idx];
  const values = [...chart.traces, ...chart.bands].flatMap(({ label, kind, data: [x, ...ys] }) => {
    const before = x.findLastIndex((each) => each <= at);
    if (before < 0 || (at > x.at(-1) && plot.valToPos(at, "x") - plot.valToPos(x.at(-1), "x") > 1)) return [];
    const row = kind !== "steps" && x[before + 1] - at < at - x[before] ? before + 1 : before;
    if (ys.some((y) => y[row] === null)) return [];
    return `${label}: ${ys.map((y) => valueText(y[row], chart.y.unit)).join(" to ")}`;
  });
  const exact = plot.scales.x.max - plot.scales.x.min < DAY;
  return [valueText(at, chart.x.unit, { exact }), ...values].join("\n");
}

function answerKeys(plot, area, whole) {
  area.addEventListener("keydown", (event) => {
    const { min, max } = plot.scales.x;
    const width = plot.over.clientWidth;
    const left = plot.cursor.left < 0 ? width : plot.cursor.left;
    const place = { ArrowLeft: left - width / 40, ArrowRight: left + width / 40, Home: 0, End: width }[event.key];
    if (place !== undefined) {
      plot.setCursor({ left: Math.min(Math.max(place, 0), width), top: 0 });
    } else if (event.key === "+") {
      const centre = plot.posToVal(left, "x");
      plot.setScale("x", { min: (min + centre) / 2, max: (max + centre) / 2 });
    } else if (event.key === "Escape" || event.key === "-") {
      plot.setScale("x", { min: whole[0], max: whole[1] });
    } else return;
    event.preventDefault();
  });
  area.addEventListener("blur", () => plot.setCursor({ left: -10, top: -10 }));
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
    padding: [20, 24, 0, 0],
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
