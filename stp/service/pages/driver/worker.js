// The service worker, which keeps one copy of the driver's page for when there is no network.
// It asks the service first, so a new version replaces the copy as soon as it is seen. It touches no other call.
"use strict";
const CACHE = "stp driver";
const PAGE = "/driver";
const PATIENCE_MS = 4_000;

// A proxy's error page lacks this header.
const isFromService = (answer) => answer.headers.has("x-stp-now");

async function fetchAndKeep(request) {
  const answer = await fetch(request);
  if (!isFromService(answer)) return answer;
  if (answer.status === 401) await caches.delete(CACHE);
  if (answer.ok) {
    const copy = answer.clone();
    await caches.open(CACHE).then((cache) => cache.put(PAGE, copy)).catch(console.warn); // The phone may be full.
  }
  return answer;
}

async function freshOrKept(fetching) {
  const kept = await caches.match(PAGE, { cacheName: CACHE });
  if (!kept) return fetching;
  const fresh = fetching.then((answer) => (answer.ok || answer.status === 401 ? answer : kept)).catch(() => kept);
  return Promise.race([fresh, new Promise((giveUp) => setTimeout(giveUp, PATIENCE_MS, kept))]);
}

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));

// A page that was opened before this worker ran sends its address.
addEventListener("message", (event) => event.waitUntil(fetchAndKeep(event.data)));

addEventListener("fetch", (event) => {
  const { mode, url } = event.request;
  if (mode !== "navigate" || new URL(url).pathname !== PAGE) return;
  const fetching = fetchAndKeep(event.request);
  event.waitUntil(fetching.catch(() => {}));
  event.respondWith(freshOrKept(fetching));
});
