// What the phone keeps, so that the page opens without a network: the page itself, and values such as its list.
const notStored = new Map(); // what the browser has refused to store, which then lasts until the page is closed

const keptKey = (name) => `stp ${name} of ${about.vehicle}`;

function kept(name, otherwise) {
  if (notStored.has(name)) return notStored.get(name);
  try {
    return JSON.parse(localStorage.getItem(keptKey(name))) ?? otherwise;
  } catch {
    return otherwise;
  }
}

function keep(name, value) {
  try {
    localStorage.setItem(keptKey(name), JSON.stringify(value));
    notStored.delete(name);
  } catch {
    notStored.set(name, value);
    announce(byId("fragile"), words.cannotStore);
  }
}

async function keepPage() {
  try {
    await navigator.serviceWorker.register("/driver-worker.js", { scope: "/driver" });
    const { active } = await navigator.serviceWorker.ready;
    if (!(await caches.has("stp driver"))) active.postMessage(location.pathname + location.search);
  } catch {
    if (!navigator.serviceWorker?.controller) announce(byId("fragile"), words.cannotKeepPage);
  }
}

// A kept page tells the time at which it was fetched, so the last reading of the service's clock is better.
Object.assign(clock, kept("clock", {}));
