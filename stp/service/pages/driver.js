// A report is kept on the phone until the service has answered it. Its id keeps it from counting twice.
const vehiclePath = `/v1/vehicles/${encodeURIComponent(about.vehicle)}`;
const outboxKey = `stp reports of ${about.vehicle}`;
const outbox = () => JSON.parse(localStorage.getItem(outboxKey) ?? "[]");
const DOUBLE_TAP_MS = 600;

let stops = null;
let answered = []; // reports that `stops` may not reflect yet
let chosen = null; // a later stop that the driver takes first
let isSending = false;
let tappedAt = -DOUBLE_TAP_MS;

function report(facts) {
  if (performance.now() - tappedAt < DOUBLE_TAP_MS) return false;
  tappedAt = performance.now();
  const told = { id: newId(12), at: new Date(now()).toISOString(), ...facts };
  localStorage.setItem(outboxKey, JSON.stringify([...outbox(), told]));
  byId("problem").textContent = "";
  draw();
  sendReports();
  return true;
}

async function sendReports() {
  if (isSending || !outbox().length) return;
  isSending = true;
  for (let [told] = outbox(); told; [told] = outbox()) {
    try {
      await call("POST", `${vehiclePath}/reports`, told);
      answered.push(told);
    } catch (refusal) {
      if (refusal.isPassing) break;
      byId("problem").textContent = refusal.message;
    }
    localStorage.setItem(outboxKey, JSON.stringify(outbox().filter((other) => other.id !== told.id)));
  }
  isSending = false;
  await quietly(refresh);
  const count = outbox().length;
  announce(byId("unsent"), count ? fill(words.unsent, { count }) : "");
}

async function refresh() {
  const reflected = [...answered];
  stops = await call("GET", `${vehiclePath}/stops`);
  answered = answered.filter((told) => !reflected.includes(told));
  draw();
}

const hasReported = (stop, ...kinds) => [...answered, ...outbox()].some((told) => told.request === stop.request && kinds.includes(told.kind));
const isDone = (stop) => stop.request && hasReported(stop, "no_show", stop.kind === "pickup" ? "boarded" : "alighted");
const keyOf = (stop) => `${stop.kind} ${stop.request}`;
const task = (stop) => fill(words.tasks[stop.kind], { name: stop.name ?? stop.request });

function draw() {
  if (!stops) return;
  const open = stops.filter((stop) => !isDone(stop));
  const next = open.find((stop) => keyOf(stop) === chosen) ?? open[0];
  redraw(byId("next"), ...(next ? described(next) : [element("p", words.noStops, "big")]));
  redraw(byId("actions"), ...(next ? actions(next) : []));
  redraw(byId("later"), ...open.filter((stop) => stop !== next).slice(0, 12).map(listed));
}

function described(stop) {
  const isAhead = Date.parse(stop.departed_at) > now() && stop.departed_at !== stop.service_start;
  return [
    element("p", `${when(stop.service_start)} ${placeName(stop.place)}`, "big"),
    group("p", "", element("b", task(stop)), stop.request && ` · ${party(stop)}`),
    stop.note && element("p", stop.note, "notice"),
    !stop.is_confirmed && element("p", words.unconfirmed, "notice"),
    stop.phone && group("p", "", phoneLink(stop.phone)),
    stop.kind === "pickup" && element("p", fill(words.promised, { window: promise(stop) }), "soft"),
    stop.kind === "break" && element("p", fill(words.until, { time: timeOfDay(stop.service_end) }), "soft"),
    isAhead && element("p", fill(words.leaveAt, { time: when(stop.departed_at) }), "soft"),
  ];
}

function actions(stop) {
  const reporting = (kind, className) => {
    const act = () => (kind !== "no_show" || confirm(words.reallyNoShow)) && report({ kind, request: stop.request });
    return button(words.reports[kind], act, className, `${kind} ${stop.request}`);
  };
  const navigation = stop.point && navigationLink(stop.point);
  if (stop.kind !== "pickup") return [navigation, stop.request && reporting("alighted", "main wide")];
  const hasArrived = stop.progress === "arrived" || hasReported(stop, "arrived");
  const arrived = Object.assign(reporting("arrived", hasArrived ? "wide" : "main wide"), { disabled: hasArrived });
  return [navigation, arrived, reporting("boarded", hasArrived ? "main" : ""), reporting("no_show", "danger")];
}

// It opens the phone's own app for maps.
function navigationLink({ lat, lon }) {
  const isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
  const href = isApple ? `maps://?daddr=${lat},${lon}` : `geo:${lat},${lon}?q=${lat},${lon}`;
  return Object.assign(element("a", words.navigate, "button wide"), { href });
}

function listed(stop) {
  const choose = () => {
    chosen = keyOf(stop);
    draw();
    scrollTo(0, 0);
  };
  const what = stop.request ? button(task(stop), choose, "plain", keyOf(stop)) : task(stop);
  return group("li", "", element("b", when(stop.service_start)), group("div", "", element("div", placeName(stop.place)), what));
}

for (const minutes of [5, 10, 20]) {
  const tell = () => {
    if (!report({ kind: "delay", seconds: 60 * minutes })) return;
    byId("late-told").textContent = fill(words.lateTold, { minutes, time: timeOfDay(local(now())) });
  };
  byId("late").append(button(fill(words.minutesLate, { minutes }), tell));
}
byId("breakdown").onclick = () => confirm(fill(words.reallyBreakdown, about)) && report({ kind: "breakdown" });
addEventListener("online", sendReports);
setInterval(sendReports, 4_000);
sendReports();
keepFresh(refresh);
