// The exceedance log and the excluded time.

import { get } from "./api.js";
import { CAUSES, acknowledge, exclude, withdraw } from "./dialogs.js";
import { $, button, fill, load, make } from "./dom.js";
import * as words from "./words.js";

const AT_FIRST = 20;
const MOST = 1000;
const REFRESH_MS = 6000;
const GROUNDS = { exclusion: "time was excluded", settings: "the limit was changed", judged_again: "it was judged again" };
let status, most, drawn, loadedAtMs, linked;

export function show(current, parameters) {
  [status, most, drawn, linked] = [current, AT_FIRST, {}, parameters.get("exceedance")];
  $("#exclude-any").onclick = () => {
    const to = words.addMinutes(status.time, 0);
    exclude(status.stations, { from: words.addMinutes(to, -60), to }, refresh);
  };
  refresh();
}

export function update(current, isStale) {
  status = current;
  const isListening = [...document.querySelectorAll("audio")].some((clip) => !clip.paused);
  if (!isStale && !isListening && performance.now() - loadedAtMs > REFRESH_MS) refresh();
}

function refresh() {
  loadedAtMs = performance.now();
  list("exceedances", exceedancesToShow(), ({ exceedances, more, missing }) => [
    missing && make("p.error", words.sentence(missing)),
    exceedances.length ? exceedances.map(exceedance) : make("p.panel.empty", "None on record. Time without data proves nothing."),
    more && most < MOST && button("Show more", showMore),
  ]);
  list("exclusions", get("exclusions", {}), ({ exclusions }) => (exclusions.length ? exclusions.map(exclusion) : make("p.panel.empty", "None.")));
}

/** The one that an alert linked to comes first, however old it is. */
async function exceedancesToShow() {
  const latest = await get("exceedances", { most });
  if (!linked) return latest;
  try {
    const first = await get(`exceedances/${encodeURIComponent(linked)}`, {});
    return { ...latest, exceedances: [first, ...latest.exceedances.filter((each) => each.id !== first.id)] };
  } catch (refusal) {
    return { ...latest, missing: refusal.message };
  }
}

function showMore() {
  most = Math.min(MOST, 5 * most);
  refresh();
}

/** A list that has not changed is left alone, so that nothing moves under a finger. */
function list(name, asked, items) {
  load($(`#${name}`), asked, (content, answer) => {
    const text = JSON.stringify(answer);
    if (drawn[name] !== text || $(".error", content)) fill(content, items(answer));
    drawn[name] = text;
  });
}

const nameOf = (id) => status.stations.find((station) => station.id === id)?.name ?? id;
const windowFlagWords = (flag) => (flag === "excluded" ? "some time excluded" : words.flagWords(flag));
const fact = (term, text) => text && [make("dt", term), make("dd", text)];

function exceedance(entry) {
  const { unit, standing } = entry;
  const title = `${nameOf(entry.station)}: ${entry.label}`;
  const when = words.span(entry.start, entry.end);
  const isFull = status.role === "full";
  const badge = !standing ? "Withdrawn" : entry.tier === "stop_work" ? "Over: stop work" : "Over";
  const peak = entry.peak_time && [words.clockSeconds(entry.peak_time), entry.axis, entry.frequency_hz && `${Math.round(entry.frequency_hz)} Hz`];
  const signed = entry.acknowledged && `${entry.acknowledged_by}, ${words.moment(entry.acknowledged)}`;
  const was = { unit, figure: entry.withdrawn_figure, value: Number(entry.withdrawn_figure), limit: entry.withdrawn_limit };
  const over = entry.withdrawn_figure ? was : entry;
  const note = () => acknowledge(entry, `${title}, ${when}`, refresh);
  return make(
    `article.panel.entry.${standing ? "stands" : ""}.${String(entry.id) === linked ? "linked" : ""}`,
    make("div.heading", make("h3", title), make(`span.badge.${standing ? "exceeded" : ""}`, badge)),
    make("p.figure", make("strong", `${words.windowFigure(over)}\u00a0${words.unitOf(unit)}`), ` limit ${words.level(over.limit, unit)}`),
    make("p", when),
    make(
      "dl",
      fact("Number", String(entry.id)),
      fact("Withdrawn", entry.withdrawn && `${words.moment(entry.withdrawn)}: ${GROUNDS[entry.withdrawn_for]}`),
      fact("Level since", entry.withdrawn_figure && `${words.windowFigure(entry)}\u00a0${words.unitOf(unit)}`),
      fact("Undecided", entry.reason),
      fact("Criterion", entry.criterion),
      fact("Peak", peak?.filter(Boolean).join(", ")),
      fact("Measured", entry.coverage < 0.995 && `${Math.round(100 * entry.coverage)} % of the window`),
      fact("Readings", entry.flags.map(windowFlagWords).join(", ")),
      fact("Seen by", signed),
      fact("Cause", CAUSES[entry.cause]),
      fact("Action", entry.action),
    ),
    entry.clips?.map(clip),
    isFull &&
      make(
        "div.actions",
        signed || !standing ? button("Add a note", note) : button("Acknowledge", note, "primary"),
        standing && button("Exclude", () => exclude(status.stations, toExclude(entry), refresh)),
      ),
  );
}

/** What to offer: the minute of a peak, or else the window as far as it has gone within its own period. */
function toExclude({ station, peak_time: peak, start, end, period_start: periodStart }) {
  if (peak) return { station, from: words.addMinutes(peak, 0), to: words.addMinutes(peak, 1) };
  const next = words.addMinutes(status.time, 1);
  const isLong = Date.parse(periodStart) - Date.parse(start) > 86_400_000;
  return { station, from: isLong ? periodStart : start, to: Date.parse(end) < Date.parse(next) ? end : next };
}

function clip(name) {
  const src = `api/clips/${encodeURIComponent(name)}`;
  return Object.assign(make("audio"), { controls: true, preload: "none", src, ariaLabel: "Sound clip" });
}

function exclusion(entry) {
  const when = words.span(entry.start, entry.end);
  const undo = () => withdraw(entry, `${nameOf(entry.station)}, ${when}`, refresh);
  return make(
    "article.panel.entry",
    make("div.heading", make("h3", nameOf(entry.station)), entry.withdrawn && make("span.badge", "Withdrawn")),
    make("p", when),
    make("dl", fact("Reason", entry.reason), fact("By", entry.by), fact("Note", entry.note), fact("Source", entry.source !== "hand" && entry.source)),
    status.role === "full" && !entry.withdrawn && make("div.actions", button("Withdraw", undo)),
  );
}
