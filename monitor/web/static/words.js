// Times and levels in words. Times arrive with the site's offset and are read as written, never converted.

const MM_PER_INCH = 25.4;
const DAY_MS = 86_400_000;
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
let inInches = true;

export const VERDICTS = { exceeded: "Over", compliant: "Within", insufficient_data: "Not proven", open: "Open" };
const FLAGS = { under_range: "under range", drift: "calibration in doubt", overload: "overloaded" };

export function useUnits(units) {
  inInches = units === "us";
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
export const flagWords = (flag) => FLAGS[flag] ?? flag.replaceAll("_", " ");

export const dateOf = (time) => time.slice(0, 10);
export const clock = (time) => time.slice(11, 16);
export const clockSeconds = (time) => time.slice(11, 19);
export const weekday = (time) => WEEKDAYS[new Date(dateOf(time)).getUTCDay()];
export const dayOfMonth = (time) => String(Number(time.slice(8, 10)));
export const dayAndMonth = (time) => `${dayOfMonth(time)} ${MONTHS[time.slice(5, 7) - 1]}`;
export const day = (time) => `${weekday(time)} ${dayAndMonth(time)}`;
export const moment = (time) => `${day(time)}, ${clock(time)}`;
export const addDays = (time, days) => dateOf(new Date(Date.parse(dateOf(time)) + days * DAY_MS).toISOString());

/** Keeps the offset that `time` was written with. */
export function addMinutes(time, minutes) {
  const later = new Date(Date.parse(`${time.slice(0, 16)}Z`) + minutes * 60_000);
  return later.toISOString().slice(0, 19) + time.slice(-6);
}

export function span(start, end) {
  return `${moment(start)} to ${dateOf(start) === dateOf(end) ? clock(end) : moment(end)}`;
}

export const unitOf = (unit) => (unit === "mm/s" && inInches ? "in/s" : unit);
export const converted = (value, unit) => (value !== null && unitOf(unit) === "in/s" ? value / MM_PER_INCH : value);

export function figure(value, unit) {
  if (value == null) return "–";
  return converted(value, unit).toFixed({ "in/s": 3, "mm/s": 2, days: 0 }[unitOf(unit)] ?? 1);
}

/** As it was compared with its limit. A velocity is in the site's units. */
export function windowFigure(window) {
  return window.unit === "mm/s" ? figure(window.value, window.unit) : (window.figure?.replace(" ", "\u00a0") ?? "–");
}

export const level = (value, unit) => (value == null ? "–" : `${figure(value, unit)}\u00a0${unitOf(unit)}`);
