// Replaces the report's picture of the map by one that can be zoomed and replayed. replay.py writes its data.
"use strict";

const COLOURS = { loaded: "#2474b5", empty: "#7d8894", rejected: "#c2452d", place: "#1c2733", vehicle: "#f08c00" };
const MOST_LINES = 6000;
const ZOOM_BUTTONS_PX = 48;
const MOST_LISTED = 6; // in a tooltip
const SHOWN_MINUTES = 20; // for which the replay shows a rejected rider

function timeWording({ first, perMinute, dated, zone, offset }) {
  const day = dated ? { weekday: "short", day: "numeric", month: "short" } : {};
  const format = new Intl.DateTimeFormat("en-GB", { ...day, hour: "2-digit", minute: "2-digit", timeZone: zone ?? "UTC" });
  return (time) => {
    const seconds = ((first + time) * 60) / perMinute + offset;
    return (dated ? "" : `day ${Math.floor(seconds / 86400) + 1}, `) + format.format(1000 * seconds);
  };
}

// Returns each vehicle with its shifts, and each shift with its legs.
function readVehicles(data, places, wayBetween) {
  let stopNumber = 0;
  const shifts = data.shifts.map((shift) => {
    const legs = [];
    let [origin, load, free] = [shift.place, 0, shift.start];
    for (let at = 0; at < shift.stops.length; at += 6) {
      const [destination, wait, drive, service, loadAfter, action] = shift.stops.slice(at, at + 6);
      const leaves = free + wait;
      const stop = { place: places[destination], action: data.actions[action], request: data.requests[stopNumber++] };
      const way = wayBetween(origin, destination);
      legs.push({ ...stop, way, moves: origin !== destination, leaves, arrives: leaves + drive, load, loadAfter });
      [origin, load, free] = [destination, loadAfter, leaves + drive + service];
    }
    return { ...shift, place: places[shift.place], legs };
  });
  return [...groupedBy(shifts, "vehicle")].map(([name, own]) => ({ name, shifts: own, legs: own.flatMap((one) => one.legs) }));
}

function along(way, share) {
  const lengths = way.slice(1).map((to, at) => Math.hypot(to.lat - way[at].lat, to.lng - way[at].lng));
  let left = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [at, length] of lengths.entries()) {
    if (left < length) {
      const [from, to, part] = [way[at], way[at + 1], left / length];
      return L.latLng(from.lat + part * (to.lat - from.lat), from.lng + part * (to.lng - from.lng));
    }
    left -= length;
  }
  return way.at(-1);
}

// Returns where a vehicle is and what it is doing, or null if it is not on shift.
function whereAt({ shifts }, time) {
  const shift = shifts.findLast((one) => one.start <= time && time <= one.end);
  // A vehicle that has broken down never comes to the start of its later shifts.
  if (!shift || (shift.brokenFrom !== null && shift.brokenFrom <= shift.start && !shift.legs.length)) return null;
  const leg = shift.legs.findLast((one) => one.leaves <= time);
  if (leg && time < leg.arrives) {
    const at = along(leg.way, (time - leg.leaves) / (leg.arrives - leg.leaves));
    return { at, load: leg.load, leg, state: `on the way to ${leg.place.label}` };
  }
  const place = leg?.place ?? shift.place;
  const isBroken = shift.brokenFrom !== null && shift.brokenFrom <= time;
  return { at: place.at, load: leg?.loadAfter ?? 0, isBroken, state: `${isBroken ? "broken down " : ""}at ${place.label}` };
}

function drawLegs(layer, legs, isOneVehicle) {
  const driven = legs.filter((leg) => leg.moves);
  const step = Math.ceil(driven.length / MOST_LINES);
  const opacity = isOneVehicle ? 0.9 : Math.max(0.16, Math.min(0.6, 14 / Math.sqrt(driven.length)));
  for (const hasRiders of [false, true]) {
    const style = { color: hasRiders ? COLOURS.loaded : COLOURS.empty, dashArray: isOneVehicle && !hasRiders ? "5 6" : null };
    for (const [at, leg] of driven.entries()) {
      if (at % step === 0 && leg.load > 0 === hasRiders) {
        L.polyline(leg.way, { ...style, opacity, weight: isOneVehicle ? 3 : 2, interactive: false }).addTo(layer);
      }
    }
  }
}

function dot(at, radius, fillColor, wording) {
  const marker = L.circleMarker(at, { radius, fillColor, fillOpacity: 0.9, color: "#fff", weight: radius > 2.5 ? 1 : 0 });
  return marker.bindTooltip(() => element("span", wording()));
}

function ring(at, radius, wording) {
  return dot(at, radius, COLOURS.rejected, wording).setStyle({ color: COLOURS.rejected, weight: 2, fillOpacity: 0.15 });
}

function groupedBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.has(item[key]) ? groups.get(item[key]).push(item) : groups.set(item[key], [item]);
  return groups;
}

// Pushes an open tooltip back inside the map, which would cut it off, and clear of the zoom buttons.
function keepInside(map, tooltip) {
  const box = tooltip.getElement();
  box.style.translate = "";
  const [inner, outer] = [box, map.getContainer()].map((one) => one.getBoundingClientRect());
  const push = (low, high, margin) => Math.max(outer[low] + margin - inner[low], Math.min(outer[high] - 4 - inner[high], 0));
  box.style.translate = `${push("left", "right", ZOOM_BUTTONS_PX)}px ${push("top", "bottom", 4)}px`;
}

// Draws the map, and returns a function that turns it to the day at a position.
function startReplay(data, rejected) {
  byId("live").hidden = false;
  byId("still").hidden = true;
  const { map, toLatLng } = baseMap(byId("map"), data);
  map.on("tooltipopen", ({ tooltip }) => requestAnimationFrame(() => keepInside(map, tooltip)));
  const when = timeWording(data.clock);
  const minute = data.clock.perMinute;
  const points = fromSteps(data.points);
  const places = points.map((point, at) => (
    { at: toLatLng(point), label: data.labels[at], name: data.named[at] ? data.labels[at] : "" }
  ));
  const bends = new Map(data.ways.map(([from, to, ...steps]) => [`${from} ${to}`, fromSteps(steps, ...points[from])]));
  const wayBetween = (from, to) => [places[from].at, ...(bends.get(`${from} ${to}`) ?? []).map(toLatLng), places[to].at];
  const vehicles = readVehicles(data, places, wayBetween);
  const [routes, refusals, moving] = [0, 1, 2].map(() => L.layerGroup().addTo(map));
  const [choice, slider, clock, showsRejected, allDays] = ["vehicle", "time", "clock", "rejected", "all-days"].map(byId);
  let day = 0;
  const chosen = () => (choice.value === "" ? vehicles : [vehicles[choice.value]]);
  const isReplaying = () => Number(slider.value) >= 0;
  const now = () => data.days[day][0] + Number(slider.value);
  const isOneDay = () => data.days.length > 1 && (isReplaying() || !allDays.checked);
  const isShown = (time) => !isOneDay() || (data.days[day][0] <= time && time < (data.days[day + 1]?.[0] ?? Infinity));
  const listed = (place, lines) => [place.label, ...lines.slice(0, MOST_LISTED), lines.length > MOST_LISTED ? "…" : ""].join("\n").trim();

  function drawRoutes() {
    routes.clearLayers();
    const legs = chosen().flatMap((vehicle) => vehicle.legs).filter((leg) => isShown(leg.leaves));
    if (choice.value !== "" || !isReplaying()) drawLegs(routes, legs, choice.value !== "");
    const stops = groupedBy(legs, "place");
    const most = [...stops.values()].reduce((largest, own) => Math.max(largest, own.length), 20);
    for (const [place, own] of [...stops].slice(0, MOST_LINES)) {
      const radius = (stops.size > 300 ? 1.2 : 3.5) + (stops.size > 300 ? 4 : 8) * Math.sqrt(own.length / most);
      const inOrder = () => own.sort((one, other) => one.arrives - other.arrives).slice(0, MOST_LISTED + 1);
      const lines = () => inOrder().map((leg) => `${when(leg.arrives)} ${leg.action} ${leg.request}`);
      dot(place.at, radius, COLOURS.place, () => listed(place, lines())).addTo(routes);
    }
  }

  function drawRejected() {
    const isRecent = (one) => one.time <= now() && now() < one.time + SHOWN_MINUTES * minute;
    const shown = rejected.filter((one) => (isReplaying() ? isRecent(one) : isShown(one.time)));
    const groups = groupedBy(showsRejected.checked ? shown : [], "from");
    refusals.clearLayers();
    for (const [from, own] of [...groups].slice(0, MOST_LINES)) {
      const radius = Math.min((groups.size > 300 ? 0.5 : groups.size > 30 ? 4 : 9) + 2 * Math.sqrt(own.length), 22);
      const lines = () => own.map((one) => `${one.id}, ${one.asked}${own.length === 1 ? `: ${one.reason}` : ""}`);
      ring(places[from].at, radius, () => listed(places[from], lines())).addTo(refusals);
    }
  }

  function drawVehicles() {
    moving.clearLayers();
    const isFew = chosen().length <= 100;
    let riders = 0;
    let state = "not on shift";
    for (const vehicle of isReplaying() ? chosen() : []) {
      const position = whereAt(vehicle, now());
      if (!position) continue;
      const { at, load, leg, isBroken } = position;
      riders += load;
      state = position.state;
      if (leg && isFew) L.polyline(leg.way, { color: load ? COLOURS.loaded : COLOURS.empty, weight: 2.5, interactive: false }).addTo(moving);
      const colour = isBroken ? COLOURS.rejected : load ? COLOURS.vehicle : COLOURS.empty;
      dot(at, isFew ? 8 : 3.5, colour, () => `${vehicle.name}: ${position.state}, ${load} on board`).addTo(moving);
    }
    byId("moment").textContent = isReplaying() ? `${when(now())}, ${riders} on board` : `The whole ${isOneDay() ? "day" : "run"}`;
    byId("whereabouts").textContent = isReplaying() && choice.value !== "" ? `${chosen()[0].name}: ${state}` : "";
    slider.setAttribute("aria-valuetext", byId("moment").textContent);
  }

  let wasReplaying = false;
  function redraw(hasChanged) {
    if (hasChanged || wasReplaying !== isReplaying()) drawRoutes();
    wasReplaying = isReplaying();
    drawRejected();
    drawVehicles();
    if (document.activeElement !== clock) clock.value = isReplaying() ? when(now()).slice(-5) : "";
  }

  let timer = null;
  function play(isWanted) {
    clearInterval(timer);
    timer = isWanted ? setInterval(advance, 80) : null;
    byId("play").textContent = isWanted ? "Pause" : "Play";
  }
  function advance() {
    const isOver = Number(slider.value) >= Number(slider.max);
    slider.value = isOver ? -1 : Number(slider.value) + minute;
    if (isOver) play(false);
    redraw(false);
  }

  // Goes to a time of day. One that lies outside the day's rides goes to their beginning or their end.
  function goTo(timeOfDay) {
    const [first] = data.days[day];
    const wholeMinute = first - ((((data.clock.first + first) % minute) + minute) % minute);
    let time = wholeMinute;
    while (time <= first + Number(slider.max) && !when(time).endsWith(timeOfDay)) time += minute;
    const isBefore = time > first + Number(slider.max) && timeOfDay < when(first).slice(-5);
    slider.value = !timeOfDay ? -1 : isBefore ? 0 : Math.max(time - first, 0);
    redraw(false);
  }

  function showDay(position) {
    day = position;
    slider.max = data.days[day][1] - data.days[day][0];
    slider.value = -1;
    play(false);
    redraw(true);
  }

  for (const [at, vehicle] of vehicles.entries()) choice.add(new Option(vehicle.name, at));
  choice.onchange = allDays.onchange = () => redraw(true);
  slider.oninput = showsRejected.onchange = () => redraw(false);
  clock.oninput = () => goTo(clock.value);
  byId("play").onclick = () => play(timer === null);
  labelPlaces(map, places);
  showDay(0);
  return showDay;
}
