// With the driver's leave, the phone's position goes to the service now and then, and with each report.
const POSITION_EVERY_MS = 25_000;
const LEAST_GAP_MS = 20_000;
const FRESH_MS = 40_000;
const COARSEST_M = 250;
const LOCATING = { enableHighAccuracy: true, maximumAge: 10_000, timeout: 20_000 };

let watch = null;
let fix = null; // the latest position that was exact enough, and when it came
let positionSentAt = -Infinity;

const isSharing = () => watch !== null;
const presentPlace = () => (fix && Date.now() - fix.heardAt < FRESH_MS ? fix.place : undefined);

function takeFix({ coords }) {
  if (!isSharing()) return;
  if (coords.accuracy > COARSEST_M) return announce(byId("sharing"), words.positions.searching);
  fix = { place: { lat: coords.latitude, lon: coords.longitude }, heardAt: Date.now() };
  announce(byId("sharing"), words.positions.on);
  sendPosition();
}

function missFix(error) {
  if (!isSharing()) return;
  const isDenied = error.code === error.PERMISSION_DENIED;
  if (isDenied) share(false);
  announce(byId("sharing"), isDenied ? words.positions.denied : words.positions.searching);
}

// A position is never queued, and never overtakes a report.
function sendPosition() {
  if (outbox().length || Date.now() - positionSentAt < LEAST_GAP_MS) return;
  positionSentAt = Date.now();
  quietly(() => call("POST", `${vehiclePath}/reports`, { kind: "position", place: fix.place }));
}

function share(isWanted) {
  if (isSharing()) navigator.geolocation.clearWatch(watch);
  watch = isWanted ? navigator.geolocation.watchPosition(takeFix, missFix, LOCATING) : null;
  fix = null;
  positionSentAt = -Infinity;
  keep("sharing", isWanted);
  byId("share").checked = isWanted;
  announce(byId("sharing"), isWanted ? words.positions.searching : words.positions.off);
}

function offerSharing() {
  byId("share").onchange = (event) => share(event.target.checked);
  share(kept("sharing", false));
  // A watch is silent while the phone stands still.
  setInterval(() => isSharing() && navigator.geolocation.getCurrentPosition(takeFix, missFix, LOCATING), POSITION_EVERY_MS);
}
