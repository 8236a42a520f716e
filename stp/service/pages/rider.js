const ridePath = `${location.pathname}/ride`;

function showRide(ride) {
  const isAhead = ["held", "booked"].includes(ride.state);
  redraw(
    byId("ride"),
    element("h2", `${placeName(ride.origin)} → ${placeName(ride.destination)}`),
    element("p", `${words.states[ride.state]} · ${party(ride)}`),
    isAhead && element("p", fill(words.pickup, { window: promise(ride) }), "big"),
    isAhead && element("p", fill(words.expectedPickup, { time: when(ride.pickup_at) })),
    (isAhead || ride.state === "on_board") && element("p", fill(words.expectedArrival, { time: when(ride.dropoff_at) })),
    isAhead && ride.late_s > 0 && element("p", fill(words.sorryLate, { minutes: inMinutes(ride.late_s) }), "notice"),
    ride.state === "stranded" && element("p", words.sorryStranded, "notice bad"),
  );
  byId("cancel").hidden = !isAhead;
}

byId("cancel").onclick = () => {
  if (confirm(words.reallyCancel)) attempt(byId("problem"), async () => showRide(await call("DELETE", ridePath)));
};
keepFresh(async () => showRide(await call("GET", ridePath)), false);
