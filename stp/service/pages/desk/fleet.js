// The timeline and the map. Both repeat what the table of rides says in words.
const HOUR_MS = 3_600_000;
const FRESH_POSITION_MS = 120_000;
const STALE_POSITION_MS = 900_000;
const { map, toLatLng } = baseMap(byId("map"), about.ground);
const placesOnMap = new Map(about.ground.places.map(([name, x, y]) => [name, toLatLng([x, y])]));
const fleetLayer = L.layerGroup().addTo(map);
const pickedLayer = L.layerGroup().addTo(map);

let picking = null; // the field that the next click on the map fills

function pointOf(place) {
  if (typeof place === "string") return placesOnMap.get(place);
  return "lat" in place ? L.latLng(place.lat, place.lon) : toLatLng([1000 * place.x_km, 1000 * place.y_km]);
}

function drawTimeline({ shifts, bookings, begins_at: dayBegins, ends_at: dayEnds }) {
  if (!shifts.length) return redraw(byId("timeline"), element("p", words.noShifts, "soft"));
  const rides = new Map(bookings.map((ride) => [ride.id, ride]));
  const midnight = Date.parse(dayBegins);
  const wholeHours = (moment, round) => midnight + HOUR_MS * round((moment - midnight) / HOUR_MS);
  const begins = wholeHours(Math.max(midnight, Math.min(...shifts.map((one) => Date.parse(one.shift_start)))), Math.floor);
  const lastEnd = Math.min(Date.parse(dayEnds) + 12 * HOUR_MS, Math.max(...shifts.map((one) => Date.parse(one.shift_end))));
  const ends = Math.max(wholeHours(lastEnd, Math.ceil), begins + HOUR_MS);
  const share = (moment) => (100 * Math.min(Math.max(moment - begins, 0), ends - begins)) / (ends - begins);

  function bar(kind, from, until) {
    const [left, right] = [from, until].map((time) => share(new Date(time).getTime()));
    const made = element("span", undefined, `bar ${kind}`);
    Object.assign(made.style, { left: `${left.toFixed(2)}%`, width: kind === "now" ? "" : `${(right - left).toFixed(2)}%` });
    return made;
  }

  function barsOf(stop, position, stops) {
    const isEmpty = !stops[position - 1]?.load && stop.departed_at !== stop.service_start;
    const bars = [isEmpty && bar("empty", stop.departed_at, stop.service_start)];
    if (stop.kind === "break") bars.push(bar("pause", stop.service_start, stop.service_end));
    const dropoff = stop.kind === "pickup" && stops.findLast((other) => other.request === stop.request);
    if (dropoff) {
      const ride = rides.get(stop.request);
      const made = bar(["late", "tight"].includes(ride.risk) ? ride.risk : "ride", stop.service_start, dropoff.service_end);
      bars.push(Object.assign(made, { title: `${timeOfDay(stop.service_start)} ${riderOf(ride)}: ${tripOf(ride)}`, onclick: () => openRide(ride.id) }));
    }
    return bars;
  }

  const ordered = shifts.toSorted((one, other) => one.id.localeCompare(other.id, language, { numeric: true }));
  const lanes = ordered.map((shift) => {
    const hours = shift.state === "broken" ? words.brokenDown : `${timeOfDay(shift.shift_start)}–${timeOfDay(shift.shift_end)}`;
    const marker = begins <= now() && now() <= ends && bar("now", now(), now());
    const track = group("div", "track", bar("duty", shift.shift_start, shift.shift_end), ...shift.stops.flatMap(barsOf), marker);
    track.ariaHidden = true;
    return group("div", "lane", button(`${shift.id} · ${hours}`, () => openShift(shift.shift), "plain", `shift ${shift.shift}`), track);
  });
  const scale = Object.assign(group("div", "track"), { ariaHidden: true });
  for (let hour = begins; hour <= ends; hour += HOUR_MS * Math.ceil((ends - begins) / HOUR_MS / 12)) {
    scale.appendChild(element("span", timeOfDay(local(hour)), "hour")).style.left = `${share(hour)}%`;
  }
  redraw(byId("timeline"), group("div", "lane", element("span"), scale), ...lanes);
}

// By the plan, on a straight line between two stops.
function plannedPosition(shift) {
  let here = pointOf(shift.start);
  for (const stop of shift.stops) {
    const [leaves, arrives, there] = [Date.parse(stop.departed_at), Date.parse(stop.service_start), pointOf(stop.place)];
    if (now() < arrives) {
      const part = Math.max(now() - leaves, 0) / (arrives - leaves || 1);
      return L.latLng(here.lat + part * (there.lat - here.lat), here.lng + part * (there.lng - here.lng));
    }
    here = there;
  }
  return here;
}

// Returns where to draw a vehicle, and how that is known. A position that is no longer fresh shows its time.
function markOf(shift) {
  const { id, breakdown, position } = shift;
  if (breakdown?.place) return { point: pointOf(breakdown.place), text: `${id} · ${words.brokenDown}`, kind: "late" };
  const age = position ? now() - Date.parse(position.at) : Infinity;
  if (age > STALE_POSITION_MS) return { point: plannedPosition(shift), text: id, kind: "planned" };
  return { point: pointOf(position.place), text: age > FRESH_POSITION_MS ? `${id} · ${timeOfDay(position.at)}` : id, kind: "reported" };
}

function drawFleet({ shifts, bookings }) {
  fleetLayer.clearLayers();
  const standing = new Map(); // how many are at each spot, so that their labels do not hide each other
  function label(point, text, className) {
    const others = standing.get(`${point}`) ?? 0;
    standing.set(`${point}`, others + 1);
    const icon = L.divIcon({ html: element("span", text), className, iconSize: null, iconAnchor: [12, 24 + 20 * Math.min(others, 5)] });
    L.marker(point, { icon, interactive: false, keyboard: false, zIndexOffset: 1000 }).addTo(fleetLayer);
  }

  const lateVehicles = new Set(bookings.filter((ride) => ride.risk === "late").map((ride) => ride.vehicle));
  for (const shift of shifts) {
    const ahead = shift.stops.filter((stop) => Date.parse(stop.service_end) >= now());
    const isOut = Date.parse(shift.shift_start) <= now() && (now() <= Date.parse(shift.shift_end) || ahead.length > 0);
    if (!isOut && !shift.breakdown?.at.startsWith(today())) continue;
    const { point, text, kind } = markOf(shift);
    const isLate = lateVehicles.has(shift.id);
    const way = ahead.filter((stop) => Date.parse(stop.departed_at) < now() + HOUR_MS / 2).map((stop) => pointOf(stop.place));
    L.polyline([point, ...way], { color: isLate ? "#b3261e" : "#1f5f99", weight: 2.5, opacity: 0.7, interactive: false }).addTo(fleetLayer);
    label(point, text, `van ${kind} ${isLate ? "late" : ""}`);
  }
  for (const ride of bookings.filter(isKeptWaiting)) label(pointOf(ride.roadside?.place ?? ride.origin), riderOf(ride), "van waiting");
}

function pickFor(name) {
  picking = name;
  for (const toggle of document.querySelectorAll("[data-picks]")) toggle.ariaPressed = toggle.dataset.picks === name;
  byId("map").classList.toggle("picking", Boolean(name));
  if (name) byId("map").scrollIntoView({ block: "nearest" });
}

// Without a choice, a click fills the first place that is empty.
function pick(text, point) {
  const name = picking ?? ["origin", "destination"].find((one) => !form[one].value);
  if (!name) return;
  if (name === "origin") pickedLayer.clearLayers();
  L.circleMarker(point, { radius: 9, color: "#1b6e3c", interactive: false }).addTo(pickedLayer);
  form[name].value = text;
  form[name].dispatchEvent(new Event("input", { bubbles: true }));
  pickFor(null);
}

for (const [name, point] of placesOnMap) {
  const style = { radius: 5, weight: 1, color: "#fff", fillColor: "#526070", fillOpacity: 1, bubblingMouseEvents: false };
  L.circleMarker(point, style).bindTooltip(() => element("span", name)).on("click", () => pick(name, point)).addTo(map);
}
labelPlaces(map, about.ground.places.map(([name, , , isNamed]) => ({ name: isNamed ? name : "", at: placesOnMap.get(name) })));
map.on("click", ({ latlng }) => {
  const place = about.ground.geographic ? latlng.wrap() : { x: latlng.lng / 1000, y: latlng.lat / 1000 };
  if (about.ground.scaled) pick(placeName(place), latlng);
});
form.addEventListener("reset", () => pickedLayer.clearLayers());
for (const toggle of document.querySelectorAll("[data-picks]")) {
  toggle.onclick = () => pickFor(picking === toggle.dataset.picks ? null : toggle.dataset.picks);
}
