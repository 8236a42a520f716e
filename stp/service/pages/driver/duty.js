// The duty is what the service last said about this vehicle: its stops, its delay, its last report and any breakdown.
// The page shows it as it will be once the service has the reports that are still on the phone.
const STALE_MS = 24 * 3_600_000;
const MOST_REMEMBERED = 100;

let fetches = 0;

async function fetchDuty() {
  const turn = ++fetches;
  const reflected = kept("answered", []);
  const duty = await call("GET", `${vehiclePath}/duty`);
  if (turn !== fetches) return;
  keep("duty", { ...duty, fetchedAt: now() });
  keep("answered", kept("answered", []).filter((entry) => !reflected.some((other) => isSameEntry(other, entry))));
  keep("clock", clock);
}

// Notes what a report is about to change, so that it can be named and taken back without a network.
function rememberBefore(report, duty) {
  const before = { id: report.id, stops: duty.stops.filter((stop) => stop.request && stop.request === report.request), delay_s: duty.delay_s };
  if (report.kind === "breakdown") before.stops = duty.stops.slice(0, MOST_REMEMBERED);
  keep("before", [...kept("before", []), before].slice(-MOST_REMEMBERED));
}

const stateBefore = (report) => kept("before", []).find((before) => before.id === report.id) ?? { stops: [], delay_s: 0 };
const keyOf = (stop) => `${stop.kind} ${stop.request ?? stop.service_start}`;

// Returns the list with the given stops in it. One that it lacks goes where its time puts it.
function withStops(list, stops) {
  const merged = [...list];
  for (const stop of stops) {
    const listedAt = merged.findIndex((other) => keyOf(other) === keyOf(stop));
    const laterAt = merged.findIndex((other) => isLater(other, stop));
    if (listedAt >= 0) merged[listedAt] = { ...merged[listedAt], progress: stop.progress };
    else merged.splice(laterAt < 0 ? merged.length : laterAt, 0, stop);
  }
  return merged;
}

function isLater(one, other) {
  if (one.request && one.request === other.request) return one.kind === "dropoff";
  return Date.parse(one.service_start) > Date.parse(other.service_start);
}

function stopsAfter(stops, report) {
  const isOwn = (stop) => stop.request === report.request;
  if (report.kind === "arrived") return stops.map((stop) => (isOwn(stop) ? { ...stop, progress: "arrived" } : stop));
  if (report.kind !== "boarded") return stops.filter((stop) => !isOwn(stop));
  // Whoever is on board must be set down, even if the ride has left the list meanwhile.
  const dropoffs = stateBefore(report).stops.filter((stop) => stop.kind === "dropoff");
  return withStops(stops, dropoffs).filter((stop) => !(isOwn(stop) && stop.kind === "pickup"));
}

function dutyAfter(duty, entry) {
  if (entry.kind === "undo") {
    const { stops, delay_s } = stateBefore(entry);
    const breakdown = entry.report.kind === "breakdown" ? null : duty.breakdown;
    const last_report = duty.last_report?.id === entry.id ? null : duty.last_report;
    return { ...duty, stops: withStops(duty.stops, stops), delay_s, breakdown, last_report };
  }
  const reported = { ...duty, last_report: entry };
  if (entry.kind === "delay") return { ...reported, delay_s: entry.seconds };
  if (entry.kind === "breakdown") return { ...reported, breakdown: duty.breakdown ?? { at: local(entry.at), riders: [] } };
  return { ...reported, stops: stopsAfter(duty.stops, entry), delay_s: 0 };
}

// Before the first list has come, a driver can still report a delay or a breakdown.
function presentDuty() {
  const fetched = kept("duty", null);
  const isUsable = fetched && now() - fetched.fetchedAt < STALE_MS;
  const duty = isUsable ? fetched : { stops: [], changes: [], delay_s: 0 };
  return [...kept("answered", []), ...outbox()].reduce(dutyAfter, duty);
}
