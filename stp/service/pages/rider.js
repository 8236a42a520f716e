// One ride, as whoever has its link sees it.
const ridePath = `${location.pathname}/ride`;
const POLL_MS = 5_000;
const NOTICED_MS = 120_000;

let firstSeen = null; // the plan that the rider has in mind

// Says what has changed since the page was opened.
function news(ride) {
  if (!ride.vehicle) return [];
  firstSeen ??= ride;
  const isNewTime = Math.abs(Date.parse(ride.pickup_at) - Date.parse(firstSeen.pickup_at)) >= NOTICED_MS;
  return [
    isNewTime && element("p", fill(words.newTime, { time: when(ride.pickup_at), before: when(firstSeen.pickup_at) }), "notice"),
    ride.vehicle !== firstSeen.vehicle && element("p", fill(words.newVehicle, { vehicle: ride.vehicle, before: firstSeen.vehicle }), "notice"),
  ];
}

const arrival = (ride) => element("p", fill(words.expectedArrival, { time: when(ride.dropoff_at) }));
const coming = (ride) => element("p", fill(words.comesAt, { vehicle: ride.vehicle, time: when(ride.pickup_at) }), "big");
const apology = (ride) => ride.late_s > 0 && element("p", fill(words.sorryLate, { minutes: inMinutes(ride.late_s) }), "notice");

function prospects(ride) {
  const isAhead = ["held", "booked", "on_board"].includes(ride.state) && ride.vehicle;
  const { roadside } = ride;
  const breakdown = roadside && element("p", fill(words.sorryBroken, { vehicle: roadside.vehicle, place: placeLabel(roadside.place, roadside.near) }), "notice bad");
  if (ride.state === "stranded") return [breakdown, element("p", roadside ? words.nobodyYet : words.sorryStranded, "notice bad")];
  if (!isAhead) return [];
  if (ride.state === "on_board" && !roadside) return [element("p", fill(words.ridingIn, ride), "big"), arrival(ride), apology(ride)];
  if (ride.has_arrived) return [element("p", fill(words.hasArrived, ride), "notice good big"), arrival(ride)];
  if (roadside) return [breakdown, coming(ride), arrival(ride)];
  return [coming(ride), ...news(ride), apology(ride), element("p", fill(words.pickup, { window: promise(ride) })), arrival(ride)];
}

function showRide(ride) {
  const facts = element("p", `${words.states[ride.state]} · ${party(ride)}`);
  redraw(byId("ride"), element("h2", tripOf(ride)), facts, ...prospects(ride));
  redraw(byId("call-desk"), deskLink({ phone: ride.desk_phone, dial: ride.desk_dial }));
  byId("cancel").hidden = !ride.can_cancel;
}

async function refresh() {
  try {
    showRide(await call("GET", ridePath));
  } catch (refusal) {
    if (refusal.status !== 404) throw refusal;
    redraw(byId("ride"), element("p", words.deadLink));
    byId("cancel").hidden = true;
  }
}

async function cancel() {
  try {
    showRide(await call("DELETE", ridePath));
  } catch (refusal) {
    throw refusal.status === 409 ? new Refusal(409, words.cannotCancel) : refusal;
  }
}

byId("cancel").onclick = () => confirm(words.reallyCancel) && attempt(byId("problem"), cancel);
keepFresh(refresh, { hasEvents: false, everyMs: POLL_MS });
