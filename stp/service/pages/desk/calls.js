// Whom the desk has to call, and answering for a driver who has not reported a stop.
const awaitsPickup = (ride) => ["none", "arrived"].includes(ride.progress);

// Says whether a rider stands at a broken-down vehicle, or still at the door after the promised time.
function isKeptWaiting(ride) {
  if (ride.roadside) return true;
  const isDue = Date.parse(ride.promised_until ?? ride.wanted_at) <= now();
  return Boolean(ride.origin) && isDue && ["stranded", "late_pickup", "unreported_pickup"].includes(callCause(ride));
}

function callCause(ride) {
  const isOnBoard = ride.state === "on_board" || !awaitsPickup(ride);
  if (ride.to_call === "unreported") return awaitsPickup(ride) ? "unreported_pickup" : "unreported_dropoff";
  if (ride.to_call === "stranded" && ride.roadside) return "stranded_roadside";
  if (ride.to_call === "late") return isOnBoard ? "late_on_board" : "late_pickup";
  return ride.to_call;
}

function callText(ride) {
  const { roadside } = ride;
  return fill(words.calls[callCause(ride)], {
    minutes: inMinutes(ride.late_s),
    time: when(timeOf(ride)),
    arrival: ride.dropoff_at && when(ride.dropoff_at),
    window: promise(ride),
    until: timeOfDay(ride.expires_at ?? ""),
    place: roadside && placeLabel(roadside.place, roadside.near),
    vehicle: ride.vehicle,
    broken: roadside?.vehicle,
  });
}

function drawCalls(rides) {
  const byUrgency = ["stranded", "roadside", "unreported", "boarded_though_cancelled", "boarded_though_moved", "late", "offered"];
  const calls = byUrgency.flatMap((cause) => rides.filter((ride) => ride.to_call === cause));
  const items = calls.map((ride) => {
    const name = button(riderOf(ride), () => openRide(ride.id), "plain", ride.id);
    const answer = ride.to_call === "unreported" && button(words.answerForDriver, () => openRide(ride.id), "plain", `answer ${ride.id}`);
    const parts = [name, phoneLink(ride), element("b", callText(ride)), element("span", tripOf(ride)), answer];
    return group("li", ride.to_call === "offered" ? "notice good" : "notice bad", ...parts);
  });
  redraw(byId("to-call"), ...items);
  byId("attention").hidden = !items.length;
}

// A time that is still to come today was yesterday's.
function typedPastMoment(text) {
  const minutes = typedTime(text);
  const moment = momentOn(today(), minutes);
  return Date.parse(moment) - now() > 12 * HOUR_MS ? momentOn(today(), minutes - 24 * 60) : moment;
}

function offerAnswers(ride) {
  const typed = byId("happened-at");
  const id = newId(12);
  const answering = (kind) => {
    const tell = () => {
      const at = typed.value ? typedPastMoment(typed.value) : undefined;
      return sendReport("POST", `/v1/vehicles/${encodeURIComponent(ride.vehicle)}/reports`, { id: `${kind} ${id}`, kind, request: ride.id, at });
    };
    return button(words.reports[kind], () => (kind !== "no_show" || confirm(words.reallyNoShow)) && changeOpened(tell));
  };
  const isTracked = board.shifts.some((shift) => shift.id === ride.vehicle && shift.is_tracked);
  const isOpen = ["booked", "on_board"].includes(ride.state);
  typed.value = "";
  byId("answers").replaceChildren(...(awaitsPickup(ride) ? ["boarded", "no_show"] : ["alighted"]).map(answering));
  byId("for-driver").hidden = !(ride.to_call === "unreported" || (isTracked && isOpen));
}

// A refusal is worded as it would be for the driver.
function sendReport(method, path, body) {
  return call(method, path, body).catch((refusal) => {
    throw refusal.code ? new Refusal(refusal.status, causeOf(refusal)) : refusal;
  });
}
