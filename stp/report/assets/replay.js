// Replaces the report's picture of the map by one that can be zoomed and replayed. replay.py writes its data.
"use strict";

const COLOURS = { loaded: "#2474b5", empty: "#7d8894", rejected: "#c2452d", place: "#1c2733", vehicle: "#f08c00" };
const MOST_LINES = 6000;
const SHOWN_MINUTES = 20; // for which the replay shows a rejected rider
const byId = (id) => document.getElementById(id);

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function timeWording({ first, perMinute, dated, zone, offset }) {
  const day = dated ? { weekday: "short", day: "numeric", month: "short" } : {};
  const format = new Intl.DateTimeFormat("en-GB", { ...day, hour: "2-digit", minute: "2-digit", timeZone: zone ?? "UTC" });
  return (time) => {
    const seconds = ((first + time) * 60) / perMinute + offset;
    return (dated ? "" : `day ${Math.floor(seconds / 86400) + 1}, `) + format.format(1000 * seconds);
  };
}

function readVehicles(data, places, wayBetween) {
  let stopNumber = 0;
  return data.vehicles.map(([name, numbers]) => {
    const legs = [];
    let free = 0;
    for (let at = 0; at < numbers.length; at += 7) {
      const [origin, destination, wait, drive, service, load, kind] = numbers.slice(at, at + 7);
      const leaves = free + wait;
      free = leaves + drive + service;
      const stop = { place: places[destination], kind: data.kinds[kind], request: data.requests[stopNumber++] };
      legs.push({ ...stop, way: wayBetween(origin, destination), moves: origin !== destination, leaves, arrives: leaves + drive, load });
    }
    return { name, legs };
  });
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

function whereAt({ legs }, time) {
  const leg = legs.findLast((one) => one.leaves <= time);
  if (!leg) return { at: legs[0].way[0], load: 0 };
  if (time < leg.arrives) return { at: along(leg.way, (time - leg.leaves) / (leg.arrives - leg.leaves)), load: leg.load, leg };
  return { at: leg.way.at(-1), load: legs[legs.indexOf(leg) + 1]?.load ?? 0 };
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

async function start() {
  const data = await unpack(byId("map-data").textContent);
  byId("live").hidden = false;
  byId("still").hidden = true;
  const { map, toLatLng } = baseMap(byId("map"), data);
  const when = timeWording(data.clock);
  const points = fromSteps(data.points);
  const places = points.map((point, at) => ({ at: toLatLng(point), name: data.names[at], visits: data.visits[at] }));
  const bends = new Map(data.ways.map(([from, to, ...steps]) => [`${from} ${to}`, fromSteps(steps, ...points[from])]));
  const wayBetween = (from, to) => [places[from].at, ...(bends.get(`${from} ${to}`) ?? []).map(toLatLng), places[to].at];
  const vehicles = readVehicles(data, places, wayBetween);
  const rejected = data.rejected.map(([from, to, time, reason], at) => (
    { place: places[from], to: places[to], time, text: `${data.rejectedIds[at]}, ${when(time)}: ${data.reasons[reason]}` }
  ));
  const [routes, refusals, moving] = [0, 1, 2].map(() => L.layerGroup().addTo(map));
  const [choice, slider, showsRejected] = ["vehicle", "time", "rejected"].map(byId);
  const chosen = () => (choice.value === "" ? vehicles : [vehicles[choice.value]]);
  const isReplaying = () => Number(slider.value) >= 0;
  const listed = (place, lines) => [place.name, ...lines.slice(0, 8), lines.length > 8 ? "…" : ""].join("\n").trim();

  function drawRoutes() {
    routes.clearLayers();
    const legs = chosen().flatMap((vehicle) => vehicle.legs);
    if (choice.value !== "" || !isReplaying()) drawLegs(routes, legs, choice.value !== "");
    const stops = groupedBy(legs, "place");
    const most = Math.max(20, places[0].visits);
    for (const [place, own] of [...stops].slice(0, MOST_LINES)) {
      const radius = (stops.size > 300 ? 1.2 : 3.5) + (stops.size > 300 ? 4 : 8) * Math.sqrt(own.length / most);
      const lines = () => own.map((leg) => `${when(leg.arrives)} ${leg.kind} ${leg.request}`);
      dot(place.at, radius, COLOURS.place, () => listed(place, lines())).addTo(routes);
    }
  }

  function drawMoment() {
    const time = Number(slider.value);
    const span = SHOWN_MINUTES * data.clock.perMinute;
    const shown = rejected.filter((one) => !isReplaying() || (one.time <= time && time < one.time + span));
    const groups = groupedBy(showsRejected.checked ? shown : [], "place");
    refusals.clearLayers();
    for (const [place, own] of [...groups].slice(0, MOST_LINES)) {
      const radius = Math.min((groups.size > 300 ? 0.5 : groups.size > 30 ? 4 : 9) + 2 * Math.sqrt(own.length), 22);
      ring(place.at, radius, () => listed(place, own.map((one) => one.text))).addTo(refusals);
    }
    moving.clearLayers();
    let riders = 0;
    for (const vehicle of isReplaying() ? chosen() : []) {
      const { at, load, leg } = whereAt(vehicle, time);
      const isFew = chosen().length <= 100;
      riders += load;
      if (leg && isFew) L.polyline(leg.way, { color: load ? COLOURS.loaded : COLOURS.empty, weight: 2.5, interactive: false }).addTo(moving);
      dot(at, isFew ? 8 : 3.5, load ? COLOURS.vehicle : COLOURS.empty, () => `${vehicle.name}: ${load} on board`).addTo(moving);
    }
    byId("moment").textContent = isReplaying() ? `${when(time)}, ${riders} on board` : "The whole run";
    slider.setAttribute("aria-valuetext", byId("moment").textContent);
  }

  let wasReplaying = false;
  function redraw(hasChanged) {
    if (hasChanged || wasReplaying !== isReplaying()) drawRoutes();
    wasReplaying = isReplaying();
    drawMoment();
  }

  let timer = null;
  function play(isWanted) {
    clearInterval(timer);
    timer = isWanted ? setInterval(advance, 80) : null;
    byId("play").textContent = isWanted ? "Pause" : "Play";
  }
  function advance() {
    const isOver = Number(slider.value) >= Number(slider.max);
    slider.value = isOver ? -1 : Number(slider.value) + data.clock.perMinute;
    if (isOver) play(false);
    redraw(false);
  }

  const lastRides = vehicles.map(({ legs }) => legs.findLast((leg) => leg.kind !== "end")?.arrives ?? 0);
  slider.max = [...lastRides, ...rejected.map((one) => one.time)].reduce((one, other) => Math.max(one, other), 0);
  for (const [at, vehicle] of vehicles.entries()) choice.add(new Option(vehicle.name, at));
  choice.onchange = () => redraw(true);
  slider.oninput = showsRejected.onchange = () => redraw(false);
  byId("play").onclick = () => play(timer === null);
  labelPlaces(map, places);
  redraw(true);
  byId("live").dataset.ready = "yes";
}

start();
