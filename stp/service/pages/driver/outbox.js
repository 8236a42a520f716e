// A report is kept on the phone until the service has answered it. Its id keeps it from counting twice.
// Taking one back is an entry of the kind `undo`, which has the id of that report.
const vehiclePath = `/v1/vehicles/${encodeURIComponent(about.vehicle)}`;
const outbox = () => kept("reports", []);
const MOST_FAULTS = 3;

let isSending = false;
let faults = 0; // how often in a row the service has failed on the first entry

const isSameEntry = (one, other) => one.id === other.id && one.kind === other.kind;
const isUnsent = (report) => outbox().some((entry) => isSameEntry(entry, report));
const dequeue = (entry) => keep("reports", outbox().filter((other) => !isSameEntry(other, entry)));
const enqueue = (entry) => keep("reports", [...outbox(), entry]);

// The first report in the outbox may have arrived without its answer coming back. Those behind it have never left.
function withdraw(report) {
  const hasNeverLeft = outbox().findIndex((entry) => isSameEntry(entry, report)) > 0;
  dequeue(report);
  if (!hasNeverLeft) enqueue({ id: report.id, kind: "undo", report });
}

async function deliver(entry) {
  try {
    if (entry.kind === "undo") await call("DELETE", `${vehiclePath}/reports/${encodeURIComponent(entry.id)}`);
    else await call("POST", `${vehiclePath}/reports`, entry);
  } catch (refusal) {
    if (entry.kind === "undo" && refusal.status === 404) return; // The report never arrived.
    if (entry.place && refusal.field === "place") return deliver({ ...entry, place: undefined });
    throw refusal;
  }
}

// A 403 means that this browser has signed in for another vehicle since. A report that only makes the service fail is given up.
function isWorthRepeating(refusal) {
  if (refusal.status === 500) return ++faults < MOST_FAULTS;
  return refusal.isPassing || refusal.status === 403;
}

// Sends the entries in their order, and says whether any has left the outbox.
async function sendOutbox() {
  if (isSending) return false;
  isSending = true;
  let hasShrunk = false;
  for (let [entry] = outbox(); entry; [entry] = outbox()) {
    try {
      await deliver(entry);
      keep("answered", [...kept("answered", []), entry]);
    } catch (refusal) {
      if (isWorthRepeating(refusal)) break;
      if (isUnsent(entry)) keep("refused", [...kept("refused", []), { entry, cause: causeOf(refusal) }]);
    }
    dequeue(entry);
    faults = 0;
    hasShrunk = true;
  }
  isSending = false;
  return hasShrunk;
}
