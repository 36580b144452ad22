// Numbers and times as the page writes them. Dates are in the reader's time zone.

const DAY = 86400;
const BYTES = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const SPANS = [[DAY, "d"], [3600, "h"], [60, "min"], [1, "s"]];
const SPAN_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

const decades = (from, to) =>
  Array.from({ length: to - from }, (_, n) => [1, 2, 5].map((digit) => Number(`${digit}e${from + n}`))).flat();

/** Distances between ticks that read well in a unit. Other units get uPlot's own. */
const TICK_STEPS = {
  bytes: [...decades(-3, 0), ...Array.from({ length: 70 }, (_, power) => 2 ** power)],
  count: decades(0, 20),
  seconds: [...decades(-9, 0), ...SPAN_STEPS, ...decades(0, 12).map((days) => days * DAY)],
};

/** A few round values on a logarithmic axis. uPlot's own never end below about 1e-22. */
function logTicks(min, max) {
  const [from, to] = [Math.floor(Math.log10(min)), Math.ceil(Math.log10(max))];
  const ticks = decades(from, to + 1);
  const stride = to - from <= 2 ? 1 : 3 * Math.ceil((to - from) / 6);
  return ticks.filter((tick, n) => n % stride === 0 && tick >= min && tick <= max);
}

function figure(value, digits) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return Number(value.toPrecision(digits)).toExponential();
  const precision = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value + 0).toLocaleString("en", precision);
}

function dateText(seconds, parts) {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? "" : date.toLocaleString("en-GB", parts).replaceAll(",", "");
}

function momentText(seconds, { exact = false } = {}) {
  const thisYear = new Date(seconds * 1000).getFullYear() === new Date().getFullYear();
  return dateText(seconds, {
    weekday: "short", day: "numeric", month: "short", year: thisYear ? undefined : "numeric",
    hour: "2-digit", minute: "2-digit", second: exact ? "2-digit" : undefined,
  });
}

/** A value in its unit, with the prefix that suits a value of `size`. */
function valueText(value, unit, { size = Math.abs(value), digits = 4, exact = false } = {}) {
  switch (unit) {
    case "time":
      return momentText(value, { exact });
    case "bytes": {
      const power = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), BYTES.length - 1);
      return `${figure(value / 1024 ** power, digits)} ${BYTES[power]}`;
    }
    case "seconds": {
      const [length, name] = SPANS.find(([each]) => size >= 2 * each) ?? SPANS.at(-1);
      return `${figure(value / length, digits - 1)} ${name}`;
    }
    case "ratio":
      // An availability differs from 100% only in its last digits.
      return `${figure(value * 100, value > 0.99 && value < 1 ? 7 : value < 0.1 ? digits - 2 : digits)}%`;
    case "percent":
      return `${figure(value, digits)}%`;
    default:
      return figure(value, digits);
  }
}

function tickTexts(ticks, step, axis) {
  if (axis.unit === "time") return timeTickTexts(ticks, step);
  // Whole steps give whole numbers: 12 h and 36 h, not 0.5 d and 1.5 d.
  const size = axis.unit === "seconds" ? 2 * step : Math.max(...ticks.map(Math.abs));
  const options = axis.log ? {} : { size, digits: 9 };
  return ticks.map((tick) => {
    if (!tick) return tick === 0 ? "0" : "";
    if (["", "count"].includes(axis.unit) && Math.abs(tick) >= 1e6 && Math.abs(tick) < 1e15) {
      return tick.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 9 });
    }
    return valueText(tick, axis.unit, options);
  });
}

/** The finer part of each time, and below it the coarser part wherever that changes. */
function timeTickTexts(ticks, step) {
  const day = { day: "numeric", month: "short" };
  const clock = { hour: "2-digit", minute: "2-digit", second: step < 60 ? "2-digit" : undefined };
  const [fine, coarse] =
    step < DAY ? [clock, day] : [step < 28 * DAY ? day : { month: "short" }, { year: "numeric" }];
  return ticks.map((tick, n) => {
    const below = dateText(tick, coarse);
    return dateText(tick, fine) + (n > 0 && below === dateText(ticks[n - 1], coarse) ? "" : `\n${below}`);
  });
}

function localiseTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    const seconds = Date.parse(time.dateTime) / 1000;
    time.textContent = momentText(seconds, { exact: Math.abs(seconds - Date.now() / 1000) < 600 });
  }
  if (root.querySelector("time")) {
    document.getElementById("zone").textContent = `· Times in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`;
  }
}
