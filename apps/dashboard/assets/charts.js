// The plots, drawn with Chart.js.
import { plot } from "./chart_versions.js";
import { known, list } from "./words.js";

const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const wash = (name) => `${colour(name)}2e`;

// Upright lines with a label above them, from the chart's `marks` option.
const marks = {
  id: "marks",
  afterDatasetsDraw({ ctx, chartArea, scales }, _, { lines = [] }) {
    ctx.save();
    Object.assign(ctx, {
      strokeStyle: colour("colour6"),
      fillStyle: colour("soft"),
      textAlign: "center",
    });
    ctx.font = `11px ${getComputedStyle(document.body).fontFamily}`;
    ctx.setLineDash([2, 3]);
    for (const { at, label } of lines.filter((line) => line.at <= scales.x.max)) {
      const x = scales.x.getPixelForValue(at);
      ctx.stroke(new Path2D(`M${x} ${chartArea.top}V${chartArea.bottom}`));
      ctx.fillText(label, x, chartArea.top - 5);
    }
    ctx.restore();
  },
};

function axis(title, options, gridded) {
  return {
    type: "linear",
    title: { display: Boolean(title), text: title, color: colour("soft") },
    grid: { display: gridded, color: colour("rule"), drawTicks: false },
    border: { display: !gridded, color: colour("colour6") },
    ...options,
    ticks: {
      color: colour("soft"),
      padding: 6,
      maxRotation: 0,
      maxTicksLimit: 8,
      includeBounds: false,
      ...options.ticks,
    },
  };
}

function draw(id, datasets, { x, y, lines, legend = true }) {
  const options = {
    animation: false,
    maintainAspectRatio: false,
    locale: "en",
    interaction: { mode: "nearest", axis: "x", intersect: false },
    layout: { padding: { top: lines ? 18 : 0 } },
    // One width for every vertical axis keeps stacked plots in line.
    scales: {
      x,
      y: {
        ...y,
        afterFit: (scale) => {
          scale.width = 58;
        },
      },
    },
    plugins: {
      marks: { lines },
      tooltip: { filter: (item) => Boolean(item.dataset.label) },
      legend: {
        display: legend,
        position: "bottom",
        onClick: null,
        labels: {
          color: colour("ink"),
          boxWidth: 20,
          boxHeight: 0,
          filter: (item) => Boolean(item.text),
        },
      },
    },
  };
  plot(id, datasets, options, [marks]);
}

// A point with no neighbour has no line to show it.
const lonePoint = ({ dataset: { data }, dataIndex: i }) =>
  known(data[i - 1]?.y) || known(data[i + 1]?.y) ? 0 : 2;

const line = (label, name, data, more) => ({
  label,
  data,
  borderColor: colour(name),
  backgroundColor: colour(name),
  borderWidth: 1.8,
  pointRadius: lonePoint,
  ...more,
});

function drawProfile(apdp) {
  const points = (values) =>
    (Array.isArray(values) ? values : []).map((y, i) => ({
      x: apdp.start_ns + i * apdp.step_ns,
      y: known(y) ? y : null,
    }));
  const power = points(apdp.power_db);
  const fit = points(apdp.fit_db);
  const ends = [power[0]?.x, power.at(-1)?.x];
  const lowest = known(apdp.floor_db) ? apdp.floor_db : Math.min(-20, ...power.map((p) => p.y));
  draw(
    "profile",
    [
      fit.some((p) => known(p.y)) && line("Fitted tail", "colour1", fit, { borderDash: [5, 4] }),
      line("Received", "colour0", power, { clip: 2 }),
      known(apdp.floor_db) &&
        line(
          "Floor",
          "colour6",
          ends.map((x) => ({ x, y: apdp.floor_db })),
          { borderWidth: 1.2 },
        ),
    ].filter(Boolean),
    {
      x: axis(
        "Delay after the first arrival (ns)",
        { min: ends[0], max: ends[1], ticks: { callback: String } },
        false,
      ),
      y: axis(
        "Power (dB below the peak)",
        { min: 10 * Math.floor(lowest / 10 - 0.5), max: 0, ticks: { maxTicksLimit: 9 } },
        true,
      ),
      lines: [400, 800, 1600, 3200].map((at) => ({
        at,
        label: at === 1600 ? "1600 ns guard" : String(at),
      })),
    },
  );
}

// A value as a line, its interval as a band, and an upper bound that stands alone as dots.
function course(label, name, rows, column, perUnit) {
  const pick = (choose) =>
    rows.flatMap(([ago, afterBreak, ...triples]) => {
      const point = { x: ago / perUnit, y: choose(...triples[column]) };
      return afterBreak ? [{ x: point.x, y: null }, point] : [point];
    });
  const closed = (end) => (value, low, high) =>
    [value, low, high].every(known) ? [low, high][end] : null;
  const bounds = pick((value, _, high) => (known(value) ? null : high));
  const values = pick((value) => value);
  const edge = {
    borderColor: "transparent",
    pointRadius: 0,
    pointHoverRadius: 0,
    backgroundColor: wash(name),
  };
  return [
    values.some((p) => known(p.y)) && line(label, name, values),
    line("", name, pick(closed(0)), edge),
    line("", name, pick(closed(1)), { ...edge, fill: "-1" }),
    bounds.some((p) => known(p.y)) &&
      line(`${label}: at most`, name, bounds, { borderDash: [2, 3] }),
  ].filter(Boolean);
}

// The first estimates have very wide intervals, which would flatten all that follows.
function span(rows, columns, margin) {
  const values = rows.flatMap((row) => columns.map((c) => row[2 + c][0] ?? row[2 + c][2]));
  const newest = columns.flatMap((c) => rows.at(-1)?.[2 + c] ?? []);
  const all = [...values, ...newest].filter(known);
  if (!all.length) return { min: 0, max: 4 * margin };
  return {
    min: Math.max(0, margin * Math.floor(Math.min(...all) / margin - 0.5)),
    max: margin * Math.ceil(Math.max(...all) / margin + 0.5),
  };
}

// The unit of a history's times, and its axis with or without a title.
function timeScale(rows) {
  const oldest = Math.min(rows[0]?.[0] ?? 0, -1);
  const [perUnit, name] =
    oldest < -3 * 3600 ? [3600, "Hours"] : oldest < -180 ? [60, "Minutes"] : [1, "Seconds"];
  const time = (titled) =>
    axis(
      titled && `${name} before the last message`,
      { min: oldest / perUnit, max: 0, ticks: { callback: (x) => +Math.abs(x).toFixed(2) } },
      false,
    );
  return { perUnit, time };
}

const ticks = { maxTicksLimit: 6 };

function drawDecay(id, rows, titled) {
  const { perUnit, time } = timeScale(rows);
  document.getElementById(id).parentElement.hidden = !rows.some(([, , tau]) =>
    known(tau[0] ?? tau[2]),
  );
  draw(id, course("τr", "colour0", rows, 0, perUnit), {
    x: time(titled),
    y: axis("Reverberation (ns)", { ...span(rows, [0], 10), ticks }, true),
    legend: false,
  });
}

export const showRoomHistory = (rows) => drawDecay("room-history", rows, true);

function drawHistory(rows) {
  const { perUnit, time } = timeScale(rows);
  drawDecay("tau-history", rows, false);
  draw(
    "loss-history",
    [
      ...course("800 ns guard", "colour0", rows, 2, perUnit),
      ...course("400 ns guard", "colour2", rows, 1, perUnit),
    ],
    {
      x: time(true),
      y: axis("Loss (dB)", { ...span(rows, [1, 2], 2), min: 0, ticks }, true),
    },
  );
}

export function showCharts(state) {
  drawProfile(state.estimate.apdp ?? {});
  drawHistory(list(state.history));
}
