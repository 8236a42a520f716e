// The next stop with its buttons, and the stops after it.
const MOST_LISTED = 12;

let chosen = null; // a later stop that the driver takes first
let shownKey = null;

const task = (stop) => fill(words.tasks[stop.kind], { name: stop.name ?? stop.request });

function drawStops(duty) {
  // Without a signal, nothing else takes a break or an empty drive off the list.
  const stops = duty.stops.filter((stop) => stop.request || Date.parse(stop.service_end) + 1000 * duty.delay_s > now());
  const canBeNext = (stop) => stop.kind === "pickup" || (stop.request && !stops.some((other) => other.request === stop.request && other.kind === "pickup"));
  const next = stops.find((stop) => keyOf(stop) === chosen && canBeNext(stop)) ?? stops[0];
  const later = stops.filter((stop) => stop !== next).slice(0, MOST_LISTED);
  const nextKey = next ? keyOf(next) : null;
  if (shownKey && nextKey !== shownKey) ignoreTapsBriefly();
  if (nextKey !== chosen) chosen = null;
  shownKey = nextKey;

  redraw(byId("next"), ...(next ? described(next) : [element("p", duty.fetchedAt ? words.noStops : words.noList, "big")]));
  redraw(byId("actions"), ...(next ? actions(next) : []));
  redraw(byId("later"), ...later.map((stop) => listed(stop, canBeNext(stop))));
  byId("next-card").hidden = Boolean(duty.breakdown);
  byId("later-card").hidden = Boolean(duty.breakdown) || !later.length;
}

function described(stop) {
  const isAhead = Date.parse(stop.departed_at) > now() && stop.departed_at !== stop.service_start;
  const isFirstPickup = stop.kind === "pickup" && !stop.roadside;
  return [
    element("p", `${when(stop.service_start)} ${placeLabel(stop.place, stop.near)}`, "big"),
    group("p", "", element("b", task(stop)), stop.request && ` · ${party(stop)}`),
    stop.roadside && element("p", fill(words.fetchFromRoadside, { vehicle: stop.roadside.vehicle, time: when(stop.roadside.since) }), "notice bad"),
    stop.is_overdue && element("p", words.overdue, "notice"),
    stop.note && element("p", stop.note, "notice"),
    !stop.is_confirmed && element("p", words.unconfirmed, "notice"),
    stop.phone && group("p", "", phoneLink(stop)),
    stop.near && element("p", placeName(stop.place), "soft"),
    isFirstPickup && element("p", fill(words.promised, { window: promise(stop) }), "soft"),
    stop.kind === "break" && element("p", fill(words.until, { time: timeOfDay(stop.service_end) }), "soft"),
    isAhead && element("p", fill(words.leaveAt, { time: when(stop.departed_at) }), "soft"),
  ];
}

function actions(stop) {
  const reporting = (kind, className) => {
    const act = () => report({ kind, request: stop.request }, kind === "no_show" && words.reallyNoShow);
    return button(words.reports[kind], act, className, `${kind} ${stop.request}`);
  };
  const navigation = stop.point && navigationLink(stop.point);
  if (stop.kind !== "pickup") return [navigation, stop.request && reporting("alighted", "main wide")];
  const hasArrived = stop.progress === "arrived";
  const arrived = Object.assign(reporting("arrived", hasArrived ? "wide" : "main wide"), { disabled: hasArrived });
  return [navigation, arrived, reporting("boarded", hasArrived ? "main" : ""), reporting("no_show", "danger")];
}

// It opens the phone's own app for maps.
function navigationLink({ lat, lon }) {
  const isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
  const href = isApple ? `maps://?daddr=${lat},${lon}` : `geo:${lat},${lon}?q=${lat},${lon}`;
  return Object.assign(element("a", words.navigate, "button wide"), { href });
}

function listed(stop, canBeNext) {
  const choose = () => {
    chosen = keyOf(stop);
    draw();
    scrollTo(0, 0);
  };
  const what = canBeNext ? button(task(stop), choose, "plain", keyOf(stop)) : task(stop);
  const roadside = stop.roadside && element("div", fill(words.atRoadside, stop.roadside), "soft");
  const where = element("div", placeLabel(stop.place, stop.near));
  return group("li", "", element("b", when(stop.service_start)), group("div", "", where, roadside, what));
}
