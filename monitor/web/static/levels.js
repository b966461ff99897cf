// A metric over time, against its limit and its prediction.

import { get } from "./api.js";
import { COLOURS, chart, chartHolder, keyItem } from "./charts.js";
import { $, choice, fill, load, make, pager } from "./dom.js";
import * as words from "./words.js";

const RANGES = [[3, "3 h"], [24, "24 h"], [168, "7 d"], [720, "30 d"]];
const TICK_MINUTES = [15, 30, 60, 120, 180, 360, 720, 1440, 2880, 7200, 14400];
const TICK_PIXELS = 62;
const QUANTITIES = { laeq: "Leq", lafmax: "LAFmax", lasmax: "LASmax", lcpeak: "LCpeak", vdb: "Level" };
const panel = $("#levels");
let view = { hours: 24, back: 0 };

export function showLevels(station, now, change = {}) {
  view = { ...(view.id === station.id ? view : { id: station.id, hours: view.hours, back: 0 }), ...change };
  const again = (changed) => showLevels(station, now, changed);
  const to = words.addMinutes(now, 1 - view.back * view.hours * 60);
  const asked = { station: station.id, metric: view.metric, from: words.addMinutes(to, -view.hours * 60), to };
  choice($("#range"), RANGES, view.hours, (hours) => again({ hours, back: 0 }));
  pager(panel, view.back === 0, (steps) => again({ back: view.back + steps }));
  $("#metric").onchange = (event) => again({ metric: event.target.value });
  load(panel, get("history", asked), draw);
}

function draw(content, history) {
  const { start, unit, step_minutes: step } = history;
  const label = history.metrics.find((each) => each.metric === history.metric).label;
  fill($("#metric"), history.metrics.map((each) => new Option(each.label, each.metric, false, each.metric === history.metric)));
  const end = words.addMinutes(start.at(-1), step);
  const period = words.span(start[0], end);
  if (history.level.every((each) => each === null)) {
    return fill(content, make("p.empty", `No data from ${period}.`));
  }
  const lines = linesOf(history, label).filter((line) => line.label === label || line.values.some((each) => each !== null));
  const [holder, when, key, why] = [chartHolder(`${label} from ${period}`), make("p.when"), make("ul.key"), make("p.aside.reason")];
  const carried = history.correction_db && `${label} and its prediction are carried over to the receptor.`;
  fill(content, make("p.aside", `${period} (${words.unitOf(unit)}). ${carried || ""}`), holder, when, key, why);

  const onPoint = (pointed) => {
    const index = Math.min(pointed, start.length - 1);
    fill(when, words.moment(start[index]), verdictWords(history.verdict[index]));
    const judged = `${words.windowFigure({ unit, value: history.value[index], figure: history.figure[index] })}\u00a0${words.unitOf(unit)}`;
    const shown = (line) => (line.label === label && history.figure[index] ? judged : words.level(line.values[index], unit));
    fill(key, lines.map((line) => keyItem(line, shown(line))).reverse());
    fill(why, history.reason[index] && words.sentence(history.reason[index]));
  };
  const seconds = [...start, end].map((time) => Date.parse(time) / 1000);
  // Each step needs its right-hand edge too, or a lone one would have no width.
  const columns = lines.map(({ values }) => [...values, values.at(-1)].map((each) => words.converted(each, unit)));
  chart(holder, [seconds, ...columns], {
    height: holder.clientWidth > 600 ? 320 : 260,
    series: lines.map(({ values, ...style }) => ({ ...style, paths: steps })),
    x: timeAxis(start, seconds),
    yRange: (_, low, high) => (unit === "mm/s" ? [0, high * 1.08 || 1] : [low - 3, high + 3]),
    onPoint,
  });
  onPoint(history.level.findLastIndex((each) => each !== null));
}

function verdictWords(verdict) {
  const said = { exceeded: "over", compliant: "within limit", insufficient_data: "not proven" }[verdict];
  return said && [" · ", make(`span.${verdict}`, said)];
}

function linesOf(history, label) {
  const { unit, correction_db: correction } = history;
  const carry = (value) => value && (unit === "mm/s" ? value * 10 ** (correction / 20) : value + correction);
  // A window's line breaks where nothing was measured, so that a gap inside it still shows.
  const measured = history.value.map((value, index) => (history.level[index] === null ? null : value));
  const each = `${QUANTITIES[history.quantity] ?? "Peak"} each ${history.step_minutes} min`;
  return [
    { label: each, values: history.level, stroke: COLOURS.trace, width: 1 },
    { label: "Predicted", values: history.predicted.map(carry), stroke: COLOURS.predicted, width: 2, dash: [8, 6] },
    { label: "Limit", values: history.limit, stroke: COLOURS.limit, width: 2 },
    { label, values: measured, stroke: COLOURS.value, width: 3, cap: "round" },
  ];
}

/** A level line over each step that has a value, joined to its neighbours. A gap is left empty. */
function steps(plot, line) {
  const [times, values, stroke] = [plot.data[0], plot.data[line], new Path2D()];
  for (let index = 0; index < times.length - 1; index++) {
    if (values[index] === null) continue;
    const y = plot.valToPos(values[index], "y", true);
    stroke[values[index - 1] == null ? "moveTo" : "lineTo"](plot.valToPos(times[index], "x", true), y);
    stroke.lineTo(plot.valToPos(times[index + 1], "x", true), y);
  }
  return { stroke };
}

/** Ticks fall on the site's own hours and midnights, which are read from the times as written. */
function timeAxis(start, seconds) {
  const wallMinutes = start.map((time) => Date.parse(`${time.slice(0, 16)}Z`) / 60_000);
  const timeAt = new Map(start.map((time, index) => [seconds[index], time]));
  return {
    splits(plot) {
      const least = (((seconds.at(-1) - seconds[0]) / 60) * TICK_PIXELS) / (plot.width - 60);
      const every = TICK_MINUTES.find((minutes) => minutes >= least) ?? TICK_MINUTES.at(-1);
      return seconds.filter((_, index) => wallMinutes[index] % every === 0);
    },
    values: (_, ticks) =>
      ticks.map((tick) => timeAt.get(tick)).map((time) => (words.clock(time) === "00:00" ? words.dayAndMonth(time) : words.clock(time))),
  };
}
