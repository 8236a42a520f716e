// Adding, changing and removing a shift, and reporting on its vehicle.
const shiftForm = byId("shift-form");
const vehiclePath = () => `/v1/vehicles/${encodeURIComponent(shiftOpened.id)}`;
const shiftPath = () => `${vehiclePath()}/shifts/${shiftOpened.shift}?following=${shiftForm.following.checked}`;

let shiftOpened = null; // none while one is being added
let reportId = null; // so that trying again after a lost answer does not count twice

function openShift(key) {
  const shift = (shiftOpened = board.shifts.find((one) => one.shift === key));
  reportId = newId(12);
  shiftForm.reset();
  byId("shift-heading").textContent = shift ? `${shift.id} · ${dayName(shift.shift_start)}` : `${words.addShift} · ${dayName(byId("day").value)}`;
  byId("shift-problem").textContent = "";
  byId("new-shift").hidden = byId("new-shift").disabled = Boolean(shift);
  byId("remove-shift").hidden = !shift;
  byId("following").hidden = !shift?.repeats;
  byId("mishap").hidden = !shift || shift.state === "broken" || shift.shift_start.slice(0, 10) > today();
  byId("vehicles").replaceChildren(...vehicleIds().map((id) => new Option(id)));
  if (shift) [shiftForm.starts.value, shiftForm.ends.value] = [shift.shift_start, shift.shift_end].map(timeOfDay);
  redraw(byId("vehicle-facts"));
  if (shift && shift.shift_start.slice(0, 10) <= today()) quietly(() => showReports(shift));
  byId("shift").showModal();
}

async function showReports(shift) {
  const { last_report: last } = await call("GET", `${vehiclePath()}/duty`);
  if (shift !== shiftOpened) return;
  const undo = () => changeFleet("DELETE", `${vehiclePath()}/reports/${encodeURIComponent(last.id)}`);
  const seen = (text, { at, place, near }) => element("p", fill(text, { time: when(at), place: placeLabel(place, near) }));
  redraw(
    byId("vehicle-facts"),
    shift.breakdown && seen(words.brokeDownAt, shift.breakdown),
    shift.position && seen(words.seenAt, shift.position),
    last && group("p", "", `${fill(words.lastReport, { report: reportName(last) })} `, button(words.undo, undo)),
  );
}

function changeFleet(method, path, makeBody) {
  return attempt(byId("shift-problem"), async () => {
    await sendReport(method, path, makeBody?.());
    byId("shift").close();
    await refreshBoard();
  });
}

// A time that is not after the start lies past midnight.
function typedHours(day) {
  const starts = typedTime(shiftForm.starts.value);
  const after = (text) => (typedTime(text) > starts ? typedTime(text) : typedTime(text) + 24 * 60);
  const pause = shiftForm.pause.value && after(shiftForm.pause.value);
  const breaks = pause ? [{ earliest: momentOn(day, pause), latest: momentOn(day, pause + 30), duration_s: 60 * shiftForm.pauseMinutes.value, anywhere: true }] : [];
  return { shift_start: momentOn(day, starts), shift_end: momentOn(day, after(shiftForm.ends.value)), breaks };
}

function typedShift() {
  const depot = typedPlace(shiftForm.depot.value);
  return {
    id: shiftForm.vehicle.value.trim(),
    start: depot,
    end: depot,
    seats: shiftForm.seats.valueAsNumber,
    wheelchairs: shiftForm.wheelchairs.valueAsNumber,
    skills: shiftForm.skills.value.split(",").map((skill) => skill.trim()).filter(Boolean),
    weekdays: new FormData(shiftForm).getAll("weekdays"),
    ...typedHours(byId("day").value),
  };
}

function changedHours() {
  const hours = typedHours(shiftOpened.shift_start.slice(0, 10));
  const changed = (name, field) => (field.value === timeOfDay(shiftOpened[name]) ? undefined : hours[name]);
  return { shift_start: changed("shift_start", shiftForm.starts), shift_end: changed("shift_end", shiftForm.ends) };
}

const reportOnVehicle = (facts) => changeFleet("POST", `${vehiclePath()}/reports`, () => ({ id: `${facts.kind} ${reportId}`, ...facts }));

shiftForm.onsubmit = (event) => {
  event.preventDefault();
  if (shiftOpened) changeFleet("PATCH", shiftPath(), changedHours);
  else changeFleet("POST", "/v1/vehicles", typedShift);
};
byId("mishap").onsubmit = (event) => {
  event.preventDefault();
  reportOnVehicle({ kind: "delay", seconds: 60 * event.target.minutes.value });
};
byId("breakdown").onclick = () => confirm(fill(words.reallyBreakdown, { vehicle: shiftOpened.id })) && reportOnVehicle({ kind: "breakdown" });
byId("remove-shift").onclick = () => confirm(words.reallyRemove) && changeFleet("DELETE", shiftPath());
byId("add-shift").onclick = () => openShift(null);
