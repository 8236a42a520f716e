// The form for someone on the telephone: ask, read out the window, confirm.
const form = byId("form");
const WINDOWS = ["earliest_pickup", "latest_pickup", "earliest_dropoff", "latest_dropoff"];
const placeNames = about.ground.places.map(([name]) => name);

let ids = []; // of the ride and its return. They stay while the call lasts, so that asking again books nothing twice.
let held = null; // the offer that the caller has not confirmed yet
let editing = null; // the booking that the form changes, and what the form said before
let isAsking = false;

// From 8, 830, 8.30 or 08:30.
function typedTime(text) {
  const [, hours, minutes = "00"] = text.trim().match(/^(\d\d?)[:.]?([0-5]\d)?$/) ?? [];
  if (!(hours <= 24)) throw new Refusal(422, fill(words.badTime, { text }));
  return 60 * hours + Number(minutes);
}

// The moment at which the service's clocks show so many minutes past that day's midnight.
function momentOn(day, minutes) {
  const shown = Date.parse(day) + 60_000 * minutes;
  const offsetAt = (moment) => Date.parse(`${local(moment)}Z`) - moment;
  return new Date(shown - offsetAt(shown - offsetAt(shown))).toISOString();
}

// A name, a part that only one name has, or two coordinates.
function typedPlace(text) {
  const typed = text.trim().toLowerCase();
  const matches = placeNames.filter((name) => name.toLowerCase().includes(typed));
  const match = matches.find((name) => name.toLowerCase() === typed) ?? (matches.length === 1 && matches[0]);
  if (match) return match;
  const [, first, second] = typed.match(/^(-?\d+\.?\d*)[\s,;]+(-?\d+\.?\d*)$/)?.map(Number) ?? [];
  if (second !== undefined) return about.ground.geographic ? { lat: first, lon: second } : { x_km: first, y_km: second };
  throw new Refusal(422, fill(matches.length ? words.manyPlaces : words.noPlace, { text, names: matches.slice(0, 5).join(", ") }));
}

const contact = () => ({ name: form.rider.value || null, phone: form.phone.value || null, note: form.note.value || null });
const windowsOf = (ride) => Object.fromEntries(WINDOWS.map((name) => [name, ride[name] ?? null]));

function typedRides() {
  const ride = {
    origin: typedPlace(form.origin.value),
    destination: typedPlace(form.destination.value),
    passengers: form.passengers.valueAsNumber,
    wheelchairs: form.wheelchairs.valueAsNumber,
    needs: new FormData(form).getAll("needs"),
    ...contact(),
    ...windowsOf({}),
  };
  if (ride.origin === ride.destination) throw new Refusal(422, words.samePlace);
  const isAtOnce = form.mode.value === "now";
  const day = isAtOnce ? today() : form.day.value;
  const minutes = typedTime(isAtOnce ? timeOfDay(local(now())) : form.time.value);
  const rides = [isAtOnce ? ride : { ...ride, [form.mode.value]: momentOn(day, minutes) }];
  if (form.back.value && !editing) {
    const back = typedTime(form.back.value);
    const earliest = momentOn(day, back > minutes ? back : back + 24 * 60);
    rides.push({ ...ride, origin: ride.destination, destination: ride.origin, earliest_pickup: earliest });
  }
  return rides;
}

function say(lines, ...choices) {
  byId("answer").replaceChildren(...lines.filter(Boolean));
  byId("choices").replaceChildren(...choices.filter(Boolean));
  byId("choices").firstChild?.focus();
}

// One step at a time, however often a key is pressed.
async function step(action) {
  if (isAsking) return;
  isAsking = true;
  await attempt(byId("form-problem"), action);
  isAsking = false;
  if (byId("answer").textContent === words.asking) say([]);
  quietly(refreshBoard);
}

async function release() {
  const offer = held;
  held = null;
  if (offer) await quietly(() => call("DELETE", `/v1/bookings/${offer}`));
}

async function ask(path, rides) {
  await release();
  say([element("p", words.asking)]);
  if (!ids.length) ids = [newId(4), newId(4)];
  const answers = await call("POST", path, rides.map((ride, at) => ({ ...ride, id: ids[at] }))).catch((refusal) => {
    if (refusal.status === 409) ids = []; // an offer whose answer was lost has them
    throw refusal;
  });
  if (answers[0].state === "waiting") return finish([element("p", words.onWaitingList, "notice good")]);
  if (answers[0].status !== "accepted") {
    const at = answers.findIndex((answer) => answer.method !== "group");
    const askWith = (windows) => ask("/v1/offers", rides.with(at, { ...rides[at], ...windows }));
    const join = button(words.joinWaitingList, () => step(() => ask("/v1/waiting-list", rides)));
    return sayNo(answers[at], at ? words.noReturn : words.noRide, askWith, join);
  }
  held = answers[0].offer;
  const expiry = element("p", fill(words.heldUntil, { time: timeOfDay(answers[0].expires_at) }), "soft");
  const confirmation = button(words.confirm, () => step(() => confirmOffer(rides)), "main");
  say([...answers.map(readOut), expiry], confirmation, button(words.giveUp, clear));
}

function readOut(answer, at) {
  const arrival = fill(words.expectedArrival, { time: timeOfDay(answer.dropoff_at) });
  const window = fill(at ? words.pickupBack : words.pickup, { window: promise(answer) });
  return group("div", "notice good", element("p", window, "big"), element("p", `${arrival} · ${answer.vehicle}`));
}

function sayNo(answer, heading, askWith, lastResort) {
  const others = Object.values(answer.alternatives ?? {}).filter(Boolean).map((windows) => {
    const opens = windows.earliest_pickup ?? windows.latest_pickup;
    const text = fill(opens ? words.tryPickup : words.tryArrival, { time: when(opens ?? windows.latest_dropoff) });
    return button(text, () => step(() => askWith(windows)), "main");
  });
  say([group("div", "notice bad", element("p", heading, "big"), element("p", reasonOf(answer)))], ...others, lastResort);
}

const reasonOf = ({ status, reason }) => `${words.statuses[status]}: ${words.reasons[reason] ?? reason}`;

async function confirmOffer(rides) {
  let answers;
  try {
    answers = [await call("POST", "/v1/bookings", { offer: held, ...contact() })].flat();
  } catch (refusal) {
    if (refusal.status !== 410) throw refusal;
    held = null;
    await ask("/v1/offers", rides);
    return byId("answer").prepend(element("p", words.offerExpired, "notice"));
  }
  held = null;
  finish([element("p", fill(words.booked, answers[0]), "big"), ...answers.map(readOut), riderLink(answers[0])]);
}

// Only what was touched is sent, so that a booking keeps the windows that the form cannot show.
async function amend(windows) {
  const [ride] = typedRides();
  const differs = (name) => JSON.stringify(ride[name]) !== JSON.stringify(editing.before[name]);
  const changed = Object.keys(ride).filter((name) => (WINDOWS.includes(name) ? WINDOWS.some(differs) : differs(name)));
  say([element("p", words.asking)]);
  const changes = { ...Object.fromEntries(changed.map((name) => [name, ride[name]])), ...windows };
  const answer = await call("PATCH", bookingPath(editing), changes);
  if (answer.status !== "accepted" && answer.state !== "waiting") return sayNo(answer, words.notChanged, amend);
  finish([element("p", words.changed, "big"), answer.dropoff_at && readOut(answer, 0)]);
}

function finish(lines) {
  form.reset();
  [ids, editing] = [[], null];
  fitForm();
  say(lines);
  form.origin.focus({ preventScroll: true });
}

function clear() {
  step(async () => {
    await release();
    finish([]);
  });
}

function fitForm() {
  form.time.disabled = form.day.disabled = form.mode.value === "now";
  form.back.disabled = Boolean(editing);
  announce(byId("form-heading"), editing ? fill(words.changeBooking, editing) : words.newBooking);
  announce(byId("ask"), editing ? words.saveChange : words.ask);
}

// Fills the form from a booking, to change it or to book its like.
function takeOver(ride, isChange) {
  release();
  finish([]);
  const mode = ride.earliest_pickup ? "earliest_pickup" : ride.latest_dropoff ? "latest_dropoff" : "now";
  const time = ride[mode] ?? local(now());
  const values = { ...ride, origin: placeName(ride.origin), destination: placeName(ride.destination), rider: ride.name };
  Object.assign(values, { mode, time: timeOfDay(time), day: time.slice(0, 10) < today() ? today() : time.slice(0, 10) });
  for (const field of form.elements) {
    if (field.name === "needs") field.checked = ride.needs.includes(field.value);
    else if (field.name in values) field.value = values[field.name] ?? "";
  }
  editing = isChange ? { id: ride.id, before: typedRides()[0] } : null;
  fitForm();
  form.origin.focus();
}

function offerDays() {
  if (form.day.options[0]?.value === today()) return;
  const days = Array.from({ length: about.horizonDays + 1 }, (_, count) => new Date(Date.parse(today()) + 864e5 * count).toISOString().slice(0, 10));
  const chosen = form.day.value;
  form.day.replaceChildren(...days.map((day, count) => new Option(words.nearDays[count] ?? dayName(day), day, false, day === chosen)));
}

function offerNeeds(skills) {
  const known = [...byId("needs").querySelectorAll("input")].map((box) => box.value);
  for (const skill of new Set(skills.filter((one) => !known.includes(one)))) {
    byId("needs").append(group("label", "inline", Object.assign(element("input"), { type: "checkbox", name: "needs", value: skill }), skill));
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  step(() => (editing ? amend() : ask("/v1/offers", typedRides())));
};
form.oninput = ({ target }) => {
  fitForm();
  if (["rider", "phone", "note"].includes(target.name) || isAsking || !byId("choices").firstChild) return;
  step(release);
  say([]);
};
byId("clear").onclick = clear;
byId("booking").addEventListener("keydown", (event) => event.key === "Escape" && clear());
