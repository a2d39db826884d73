// Distributions ship Chart.js 2, 3 or 4. The plots are described as version 4 takes them, and
// translated here for the others.
const isVersion2 = !Chart.version;

if (isVersion2) {
  Chart.getChart = (id) => Object.values(Chart.instances).find((each) => each.canvas.id === id);
  Chart.platform.disableCSSInjection = true; // the page's policy forbids it
}

const axisFor3 = (axis) => ({
  ...axis,
  grid: { ...axis.grid, drawBorder: axis.border.display, borderColor: axis.border.color },
});

const axisFor2 = (id, { type, title, grid, border, min, max, ticks, afterFit }) => ({
  id,
  type,
  afterFit,
  scaleLabel: { display: title.display, labelString: title.text, fontColor: title.color },
  gridLines: {
    drawOnChartArea: grid.display,
    drawTicks: false,
    drawBorder: border.display,
    color: grid.display ? grid.color : border.color,
    zeroLineColor: grid.color,
  },
  ticks: { ...ticks, min, max, fontColor: ticks.color },
  // It puts a tick at each end of the axis, however near the next one is.
  afterBuildTicks: (_, all) =>
    all.length < 4 ? all : all.filter((at) => isWhole(at / (all[2] - all[1]))),
});

const isWhole = (value) => Math.abs(value - Math.round(value)) < 1e-6;

const optionsFor2 = ({ scales, interaction, plugins: { legend, tooltip, ...own }, ...rest }) => ({
  ...rest,
  responsive: false, // which needs the styles that it may not inject
  animation: { duration: 0 },
  hover: { ...interaction, animationDuration: 0 },
  tooltips: {
    ...interaction,
    filter: (item, data) => tooltip.filter({ dataset: data.datasets[item.datasetIndex] }),
  },
  legend: {
    ...legend,
    labels: { ...legend.labels, fontColor: legend.labels.color, usePointStyle: true },
  },
  scales: { xAxes: [axisFor2("x", scales.x)], yAxes: [axisFor2("y", scales.y)] },
  plugins: own,
});

function create(id, plugins, options) {
  const chart = new Chart(id, { type: "line", plugins, options });
  if (isVersion2) new ResizeObserver(() => chart.resize()).observe(chart.canvas.parentElement);
  return chart;
}

// Draws in the canvas with this id, which keeps the plugins of its first call.
export function plot(id, datasets, options, plugins) {
  const family = getComputedStyle(document.body).fontFamily;
  const { x, y } = options.scales;
  if (isVersion2) Chart.defaults.global.defaultFontFamily = family;
  else Chart.defaults.font.family = family;
  const translated = () =>
    isVersion2 ? optionsFor2(options) : { ...options, scales: { x: axisFor3(x), y: axisFor3(y) } };
  const chart = Chart.getChart(id) ?? create(id, plugins, translated());
  const usualFor2 = isVersion2 && { fill: false, lineTension: 0, pointStyle: "line" };
  chart.data.datasets = datasets.map((each) => ({ ...usualFor2, ...each }));
  chart.options = translated();
  chart.update();
}
