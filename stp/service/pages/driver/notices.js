// What the driver is told beside the list: how it has changed, what was refused, and what follows a breakdown.
const REMOVALS = ["cancelled", "moved_away", "stranded"];

let latestChange = Infinity; // The phone does not buzz for what it shows on opening.

function dismissible(className, content, dismiss, key) {
  const close = () => {
    dismiss();
    draw();
  };
  return group("div", `notice spread ${className}`, content, button(words.understood, close, "", key));
}

function changeItem(change, names) {
  const text = fill(words.changes[change.why], { name: names.join(", "), vehicle: change.vehicle });
  return group("li", "", element("b", timeOfDay(change.at)), ` ${text}`);
}

// Only a ride's latest change still holds, and a rider who has boarded stays in spite of it.
// New bookings share a line, so that the next stop stays in view.
function drawChanges({ changes, stops, fetchedAt }) {
  const isOverruled = (change) => REMOVALS.includes(change.why) && stops.some((stop) => stop.request === change.request);
  const standing = changes
    .filter((change) => change === changes.find((other) => other.request === change.request))
    .map((change) => (isOverruled(change) ? { ...change, why: "stays" } : change));
  const unread = standing.filter((change) => !kept("read changes", []).includes(change.id));
  const nameOf = (change) => change.name ?? change.request;
  const added = unread.filter((change) => change.why === "added");
  const items = unread.filter((change) => change.why !== "added").map((change) => changeItem(change, [nameOf(change)]));
  if (added.length) items.push(changeItem(added[0], added.map(nameOf)));
  const markRead = () => keep("read changes", changes.map((change) => change.id));
  redraw(byId("changes"), items.length && dismissible("", group("ul", "", ...items), markRead, `read ${unread[0].id}`));

  const latest = changes[0]?.id ?? 0;
  if (latest > latestChange && navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
  if (fetchedAt) latestChange = latest;
}

function drawRefusals() {
  const notices = kept("refused", []).map(({ entry, cause }) => {
    const text = group("div", "", element("b", fill(words.notTaken, { report: entryName(entry) })), element("div", cause));
    const forget = () => keep("refused", kept("refused", []).filter((other) => !isSameEntry(other.entry, entry)));
    return dismissible("bad", text, forget, `${entry.kind} ${entry.id}`);
  });
  redraw(byId("refused"), ...notices);
}

function drawBreakdown({ breakdown }) {
  byId("broken").hidden = !breakdown;
  byId("breakdown").hidden = Boolean(breakdown);
  if (!breakdown) return redraw(byId("broken"));
  const isKnown = !outbox().some((entry) => entry.kind === "breakdown");
  const riders = breakdown.riders.map((rider) => {
    const name = rider.name ?? rider.request;
    if (!rider.vehicle) return element("li", fill(words.nobodyComesFor, { name }), "notice bad");
    return element("li", fill(words.comesFor, { name, vehicle: rider.vehicle, time: when(rider.pickup_at) }), "notice good");
  });
  redraw(
    byId("broken"),
    element("h2", fill(words.brokenSince, { time: when(breakdown.at) }), "big"),
    breakdown.place && element("p", placeLabel(breakdown.place, breakdown.near)),
    isKnown ? element("p", words.breakdownKnown) : element("p", words.breakdownUnsent, "notice bad"),
    group("ul", "", ...riders),
  );
}
