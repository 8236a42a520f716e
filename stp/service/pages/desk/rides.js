// The day's rides, and one ride's dialog.
const bookingPath = (ride) => `/v1/bookings/${encodeURIComponent(ride.id)}`;
const riderOf = (ride) => ride.name || ride.id;
const timeOf = (ride) => ride.pickup_at ?? ride.wanted_at;
const OPEN_STATES = ["held", "booked", "on_board", "waiting", "stranded"];
const MOST_ROWS = 300;

let opened = null;

function stateOf(ride) {
  const risk = ride.risk && ride.risk !== "stranded" && fill(words.risks[ride.risk], { minutes: inMinutes(ride.late_s) });
  const hasArrived = ride.state === "booked" && ride.progress === "arrived";
  return [words.states[ride.state], hasArrived && words.events.arrived, ride.roadside && fill(words.atRoadside, ride.roadside), risk, ride.assigned_to && words.pinned].filter(Boolean).join(", ");
}

function riderLink(ride) {
  const link = Object.assign(element("a", words.riderLink), { href: ride.link, target: "_blank" });
  return ride.link && group("p", "", link);
}

function drawRides(rides, isSearch) {
  const shown = rides.filter((ride) => isSearch || byId("all").checked || OPEN_STATES.includes(ride.state));
  const rows = shown.slice(0, MOST_ROWS).map((ride) => {
    const name = button(riderOf(ride), () => openRide(ride.id), "plain", ride.id);
    const cells = [when(timeOf(ride)), name, tripOf(ride), ride.vehicle, stateOf(ride)];
    return group("tr", ride.risk, ...cells.map((cell) => group("td", "", cell)));
  });
  const remark = shown.length ? shown.length > MOST_ROWS && words.moreRides : words.noRides;
  redraw(byId("rides"), ...rows, remark && group("tr", "", Object.assign(element("td", remark, "soft"), { colSpan: 5 })));
}

function openRide(id) {
  return attempt(byId("board-problem"), async () => {
    await loadRide({ id });
    byId("ride-problem").textContent = "";
    byId("ride").showModal();
  });
}

async function loadRide({ id }) {
  const [ride, log] = await Promise.all([call("GET", bookingPath({ id })), call("GET", `/v1/log?booking=${encodeURIComponent(id)}`)]);
  opened = ride;
  byId("ride-heading").textContent = riderOf(ride);
  redraw(
    byId("ride-facts"),
    element("p", `${tripOf(ride)} · ${party(ride)}`),
    element("p", `${stateOf(ride)} · ${ride.id}`),
    ride.status === "accepted" ? element("p", fill(words.pickup, { window: promise(ride) }), "big") : element("p", reasonOf(ride)),
    ride.vehicle && element("p", fill(words.estimate, { vehicle: ride.vehicle, pickup: when(ride.pickup_at), dropoff: timeOfDay(ride.dropoff_at) })),
    ride.to_call && element("p", callText(ride), ride.to_call === "offered" ? "notice good" : "notice bad"),
    ride.phone && group("p", "", phoneLink(ride)),
    ride.note && element("p", ride.note, "notice"),
    riderLink(ride),
  );
  byId("ride-actions").replaceChildren(...rideActions(ride).filter(Boolean));
  byId("ride-log").replaceChildren(...log.map((event) => element("li", `${when(event.at)} ${words.events[event.kind] ?? event.kind} · ${event.by}`)));
  offerAnswers(ride);
  const choices = vehicleIds().map((vehicle) => new Option(vehicle, vehicle, false, vehicle === ride.assigned_to));
  byId("pin").vehicle.replaceChildren(new Option(words.anyVehicle, ""), ...choices);
  byId("pin").hidden = ride.state !== "booked";
}

function changeOpened(action) {
  return attempt(byId("ride-problem"), async () => {
    await action();
    await loadRide(opened);
    if (!byId("ride").contains(document.activeElement)) byId("ride").querySelector("button").focus();
    await refreshBoard();
  });
}

function rideActions(ride) {
  const toForm = (isChange) => {
    byId("ride").close();
    attempt(byId("form-problem"), () => takeOver(ride, isChange));
  };
  const cancel = () => confirm(words.reallyCancel) && changeOpened(() => call("DELETE", bookingPath(ride)));
  return [
    ride.state === "held" && button(words.confirm, () => changeOpened(() => call("POST", "/v1/bookings", { offer: ride.id })), "main"),
    ride.state === "booked" && button(words.change, () => toForm(true)),
    ride.origin && button(words.bookAgain, () => toForm(false)),
    OPEN_STATES.includes(ride.state) && ride.state !== "on_board" && button(words.cancelRide, cancel, "danger"),
  ];
}

byId("pin").onsubmit = (event) => {
  event.preventDefault();
  changeOpened(async () => {
    const answer = await call("PATCH", bookingPath(opened), { assigned_to: event.target.vehicle.value || null });
    if (answer.status !== "accepted") throw new Refusal(409, reasonOf(answer));
  });
};
