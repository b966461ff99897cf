// The first view: each station in a word, its level and its budget.

import { $, fill, link, make } from "./dom.js";
import { figure, level, moment, unitOf, windowFigure } from "./words.js";

// Gravest first, which is the order of the cards.
const STANDINGS = {
  stop_work: ["✕", "Over: stop work"],
  over: ["✕", "Over"],
  warning: ["!", "Warning"],
  no_data: ["?", "No data"],
  not_judged: ["–", "Not judged"],
  fine: ["✓", "Fine"],
};
const CAVEATS = { simulated: "Simulated", screening_only: "Screening only", indicative: "Indicative", estimate: "Estimate" };
const cards = new Map();

export function update(status, isStale) {
  const gravestFirst = [...status.stations].sort((one, other) => rank(one) - rank(other));
  const stations = isStale ? gravestFirst.map(outOfDate) : gravestFirst;
  const [ordered, shown] = [stations.map(card), $("#cards").children];
  // Cards and their links stay in place, so that a tap is not lost to a redraw.
  if (ordered.length !== shown.length || ordered.some((each, index) => each !== shown[index])) fill($("#cards"), ordered);
  if (!ordered.length) fill($("#cards"), make("p.panel", "The site file has no stations."));
  fill($("#glance"), stations.length > 1 && stations.map(glance));
  drawTroubles(status);
}

/** A phone's screen holds one card, and every station has to be on it. */
function glance(station) {
  const [words] = STANDINGS[station.standing][1].split(":");
  return make(`li.${station.standing}`, make("b", words), make("span", station.name), qualifier(station));
}

function qualifier({ standing, caveats }) {
  return standing === "fine" && caveats.includes("screening_only") && make("small", "screening only");
}

/** A station that is fed by files never has live data, and should not head the list for that. */
function rank({ standing, state }) {
  const [order, isFromFiles] = [Object.keys(STANDINGS), state === "watching" || state === "no_driver"];
  return standing === "no_data" && isFromFiles ? order.length : order.indexOf(standing);
}

function outOfDate(station) {
  const was = station.standing === "over" || station.standing === "stop_work" ? " It was over the limit." : "";
  return { ...station, standing: "no_data", is_live: false, windows: [], notes: [`No word from the monitor.${was}`] };
}

function card(station) {
  if (!cards.has(station.id)) {
    const history = link("History", `#history?${new URLSearchParams({ station: station.id })}`, "button");
    cards.set(station.id, make("article", make("div"), make("div.actions", link("", "#log", "button.due"), history)));
  }
  const element = cards.get(station.id);
  const [sign, words] = STANDINGS[station.standing];
  element.className = `card ${station.standing}`;
  fill(
    element.firstChild,
    make("p.standing", make("span.sign", sign), words, qualifier(station)),
    make(
      "div.inside",
      make("h2", station.name),
      station.is_live && levelNow(station.last_reading),
      station.notes.map((note) => make("p.note", note)),
      station.is_live && station.budget && budget(station.budget),
      limits(station),
      make("p.tags", station.caveats.map((caveat) => make("span", CAVEATS[caveat]))),
      station.screening_only.length && make("p.aside", `It cannot prove compliance: ${station.screening_only.join("; ")}.`),
    ),
  );
  $(".sign", element).ariaHidden = true;
  const due = $(".due", element);
  due.hidden = !station.unacknowledged;
  const dueWords = `Acknowledge ${station.unacknowledged}`;
  if (due.textContent !== dueWords) fill(due, dueWords);
  return element;
}

function levelNow(reading) {
  const [value, unit] = "laeq" in reading ? [reading.laeq, "dBA"] : [reading.ppv_mm_s, "mm/s"];
  return [
    make("p.level", make("strong", figure(value, unit)), make("span", `${unitOf(unit)} now`)),
    reading.percent != null && make("p", `That is ${Math.round(reading.percent)}\u00a0% of the limit.`),
  ];
}

function budget({ used, sentence }) {
  const bar = make("span");
  bar.style.width = `${Math.min(100, 100 * used)}%`;
  return [make("div.gauge", bar), make("p.budget", sentence)];
}

/** One row for each metric that has a limit now: the gravest, where it has several. */
function limits(station) {
  const nearness = (each) => (each.verdict === "exceeded") * 1e6 + (each.percent ?? (each.value ?? 0) - each.limit);
  const limited = station.windows.filter((each) => each.limit !== null && (each.value !== null || each.verdict === "exceeded"));
  const rows = Object.entries(station.labels).flatMap(([metric, label]) => {
    const [worst] = limited.filter((each) => each.metric === metric).sort((a, b) => nearness(b) - nearness(a));
    if (!worst) return [];
    const isOver = worst.verdict === "exceeded";
    return make(
      isOver ? "tr.exceeded" : "tr",
      make("th", label, isOver && make("b", " over")),
      make("td", windowFigure(worst)),
      make("td", level(worst.limit, worst.unit)),
    );
  });
  return rows.length && make("table", make("tr", make("td"), make("th", "So far"), make("th", "Limit")), rows);
}

function drawTroubles({ stations, conditions = [], mutes = [], routes = [], influxdb }) {
  const name = (id) => stations.find((station) => station.id === id)?.name ?? "The site";
  const lines = [
    ...conditions.map((each) => `${name(each.station)}, ${each.kind.replaceAll("_", " ")}: ${each.detail}`),
    ...mutes.map((each) => `${name(each.station)}: alerts are muted until ${moment(each.until)}, by ${each.by}.`),
    ...routes.filter((each) => each.error).map((each) => `Alerts to ${each.name} are waiting: ${each.error}`),
    ...(influxdb?.error ? [`InfluxDB: ${influxdb.error}`] : []),
  ];
  $("#troubles").hidden = !lines.length;
  fill($("#troubles"), make("h2", "Needs attention"), make("ul", lines.map((line) => make("li", line))));
}
