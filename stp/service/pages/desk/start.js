// Keeping the board up to date.
let board = { shifts: [], bookings: [] };
let refreshes = 0;
let knownToday = today();

const vehicleIds = () => [...new Set(board.shifts.map((shift) => shift.id))];

async function refreshBoard() {
  if (byId("day").value === knownToday || !byId("day").value) byId("day").value = today();
  knownToday = today();
  const [turn, day, search] = [++refreshes, byId("day").value, byId("search").value.trim()];
  const [shown, present, found] = await Promise.all([
    call("GET", `/v1/days/${day}`),
    day !== today() && call("GET", `/v1/days/${today()}`),
    search && call("GET", `/v1/bookings?search=${encodeURIComponent(search)}`),
  ]);
  if (turn !== refreshes) return;
  board = shown;
  offerDays();
  offerNeeds(board.shifts.flatMap((shift) => shift.skills));
  drawCalls((present || board).bookings);
  drawTimeline(board);
  drawRides(found || board.bookings, Boolean(search));
  drawFleet(board);
}

byId("sign-out").onclick = signOut;
byId("export").onclick = () =>
  attempt(byId("board-problem"), async () => {
    const archive = await (await send("GET", `/v1/days/${byId("day").value}/scenario`)).blob();
    Object.assign(element("a"), { href: URL.createObjectURL(archive), download: `${byId("day").value}.zip` }).click();
  });
for (const id of ["day", "search", "all"]) byId(id).oninput = (event) => event.target.validity.valid && quietly(refreshBoard);
for (const closer of document.querySelectorAll("[data-closes]")) closer.onclick = () => closer.closest("dialog").close();
byId("places").append(...placeNames.slice(0, 20_000).map((name) => new Option(name)));
offerDays();
fitForm();
form.origin.focus();
keepFresh(refreshBoard);
setInterval(() => drawFleet(board), 2_000);
