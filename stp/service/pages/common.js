// What all pages share: their words, the service's clock, and calls to it.
const byId = (id) => document.getElementById(id);
const about = JSON.parse(byId("about").textContent);
const words = JSON.parse(byId("words").textContent);
const language = document.documentElement.lang;

function fill(template, values) {
  return template.replace(/{(\w+)}/g, (_, name) => values[name]);
}

function group(tag, className, ...children) {
  const made = element(tag, undefined, className);
  made.append(...children.filter(Boolean));
  return made;
}

// A `key` lets the button keep the focus when its part of the page is drawn again.
function button(text, action, className, key) {
  const made = Object.assign(element("button", text, className), { type: "button", onclick: action });
  if (key) made.dataset.key = key;
  return made;
}

// Only if something has changed, so that a screen reader is not made to start again.
function redraw(container, ...children) {
  const fresh = group("div", "", ...children);
  if (fresh.innerHTML === container.innerHTML) return;
  const key = container.contains(document.activeElement) && document.activeElement.dataset.key;
  container.replaceChildren(...fresh.childNodes);
  if (key) container.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

function announce(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function phoneLink({ phone, dial }) {
  if (!phone) return null;
  return dial ? Object.assign(element("a", phone), { href: `tel:${dial}` }) : element("span", phone);
}

function deskLink({ phone, dial }) {
  return dial && Object.assign(element("a", fill(words.callDesk, { phone }), "button wide"), { href: `tel:${dial}` });
}

// Times are the service's, whatever the device's clock and time zone say.
const clock = { told: 1000 * about.now, heardAt: Date.now() };
const now = () => clock.told + about.speed * (Date.now() - clock.heardAt);
const timeOfDay = (time) => time.slice(11, 16);
const inMinutes = (seconds) => Math.ceil(seconds / 60);

function local(moment) {
  const style = { timeZone: about.zone, dateStyle: "short", timeStyle: "medium" };
  return new Date(moment).toLocaleString("sv-SE", style).replace(" ", "T");
}

const today = () => local(now()).slice(0, 10);

function dayName(time) {
  const style = { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" };
  return new Date(time.slice(0, 10)).toLocaleDateString(language, style);
}

const when = (time) => (time.startsWith(today()) ? timeOfDay(time) : `${dayName(time)} ${timeOfDay(time)}`);

function promise({ promised_from: from, promised_until: until }) {
  if (from && until) return fill(words.between, { from: when(from), until: timeOfDay(until) });
  return until ? fill(words.by, { until: when(until) }) : from ? fill(words.from, { from: when(from) }) : "";
}

function placeName(place) {
  if (!place) return words.erased;
  return typeof place === "string" ? place : Object.values(place).map((part) => part.toFixed(5)).join(" ");
}

// A point from the map is called after the nearest place that has a name.
function placeLabel(place, near) {
  if (!near) return placeName(place);
  const km = near.km.toLocaleString(language, { maximumFractionDigits: 1 });
  return fill(near.km < 0.1 ? words.near : words.awayFrom, { name: near.name, km });
}

const tripOf = (ride) => `${placeLabel(ride.origin, ride.origin_near)} → ${placeLabel(ride.destination, ride.destination_near)}`;
const delayName = (seconds) => (seconds > 0 ? fill(words.minutesLate, { minutes: inMinutes(seconds) }) : words.onTime);

function reportName({ kind, at, name, request, seconds }) {
  const what = kind === "delay" ? delayName(seconds) : words.reports[kind];
  const subject = [what, name ?? request].filter(Boolean).join(": ");
  return `${subject} (${when(local(at))})`;
}

function party({ passengers, wheelchairs, needs }) {
  const people = passengers === 1 ? words.onePerson : fill(words.people, { count: passengers });
  return [people, wheelchairs && fill(words.inWheelchairs, { count: wheelchairs }), ...(needs ?? [])].filter(Boolean).join(", ");
}

class Refusal extends Error {
  constructor(status, detail, { field, code } = {}) {
    super(detail);
    Object.assign(this, { status, field, code });
  }

  // Whether the same call may get through later.
  get isPassing() {
    return [0, 401, 408, 429].includes(this.status) || this.status >= 500;
  }
}

// Says in the page's language why a driver's report was refused.
function causeOf({ status, code, message }) {
  const byStatus = { 404: words.refusals.unknown, 500: words.refusals.fault };
  return words.refusals[code] ?? byStatus[status] ?? fill(words.refusals.other, { message });
}

let offlineText = words.offline;

async function send(method, path, body, headers = {}) {
  let answer;
  try {
    headers = { "content-type": "application/json", "x-stp-page": about.page, ...headers };
    answer = await fetch(path, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(20_000) });
  } catch {
    announce(byId("connection"), offlineText);
    throw new Refusal(0, words.offline);
  }
  const told = answer.headers.get("x-stp-now");
  if (told) Object.assign(clock, { told: Date.parse(told), heardAt: Date.now() });
  const isSignedOut = answer.status === 401 && about.page !== "entrance";
  announce(byId("connection"), isSignedOut ? words.signedOut : told ? "" : offlineText);
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({ detail: words.offline }));
  throw new Refusal(told ? answer.status : 0, problem.detail, problem);
}

async function call(method, path, body) {
  const answer = await send(method, path, body);
  return answer.json().catch(() => Promise.reject(new Refusal(0, words.offline)));
}

// Runs the action, and shows a refusal in the given place.
async function attempt(place, action) {
  try {
    place.textContent = "";
    await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    place.textContent = error.message;
  }
}

const quietly = (action) => attempt(element("p"), action);
const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const newId = (bytes) => [...crypto.getRandomValues(new Uint8Array(bytes))].map((one) => one.toString(16).padStart(2, "0")).join("");

// Refreshes now, after each event but at most once a second, and at intervals for what no event announces.
function keepFresh(refresh, { hasEvents = true, everyMs = 15_000 } = {}) {
  let isStale = true;
  setInterval(() => (isStale = true), everyMs);
  for (const event of ["online", "offline", "visibilitychange"]) addEventListener(event, () => (isStale = true));
  (async () => {
    for (;; await pause(1_000)) {
      if (!isStale || document.hidden) continue;
      isStale = false;
      await quietly(refresh);
    }
  })();
  (async () => {
    for (; hasEvents; await pause(3_000)) {
      try {
        const stream = (await fetch("/v1/events", { headers: { "x-stp-page": about.page } })).body.getReader();
        while (!(await stream.read()).done) isStale = true;
      } catch {
        isStale = true;
      }
    }
  })();
}

async function signIn(token) {
  if (!/^[\w-]+$/.test(token)) throw new Refusal(401, words.wrongToken);
  const { role } = await (await send("POST", "/session", undefined, { authorization: `Bearer ${token}` })).json();
  if (role === "app") throw new Refusal(403, words.appToken);
  location.replace(`/${role}${location.search}`);
}

// Forgets what the driver's page has kept, for any vehicle. Unsent reports stay, for the next sign-in.
async function forgetRiders() {
  for (const key of Object.keys(localStorage)) {
    if (key.startsWith("stp ") && !key.startsWith("stp reports of ")) localStorage.removeItem(key);
  }
  await globalThis.caches?.delete("stp driver");
}

// Only the service can take its cookie back, so without a connection the page stays as it is.
async function signOut() {
  const isOut = await send("DELETE", "/session").then(Boolean, (refusal) => refusal.status === 401);
  if (isOut) location.reload();
}

// A token after the # of an address reaches no server's log.
function takeTokenFromAddress() {
  const token = location.hash.slice(1);
  if (!token.startsWith("stp_")) return;
  history.replaceState(null, "", location.pathname + location.search);
  attempt(byId("connection"), () => signIn(token));
}

takeTokenFromAddress();
addEventListener("hashchange", takeTokenFromAddress);
if (about.zone) {
  const showTime = () => announce(byId("clock"), `${dayName(today())} ${timeOfDay(local(now()))}`);
  showTime();
  setInterval(showTime, 1_000);
}
