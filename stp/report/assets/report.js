// Starts the parts of a run's report, and keeps them on the same day.
"use strict";

const byId = (id) => document.getElementById(id);

// Reads what page.py has packed into the element with this id.
async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function offerDays(showOnMap) {
  const charts = await unpack("day-charts");
  const choice = byId("day");
  function show(day) {
    choice.value = day;
    // The templates that made these charts have escaped every text in them.
    [byId("timeline").innerHTML, byId("hours").innerHTML] = charts[day];
    byId("day-before").disabled = day === 0;
    byId("day-after").disabled = day === charts.length - 1;
    clearReadouts();
    showOnMap(day);
  }
  choice.onchange = () => show(Number(choice.value));
  byId("day-before").onclick = () => show(Number(choice.value) - 1);
  byId("day-after").onclick = () => show(Number(choice.value) + 1);
  for (const [day, cell] of document.querySelectorAll(".days td:first-child").entries()) {
    const button = element("button", cell.textContent);
    button.onclick = () => {
      show(day);
      byId("day-choice").nextElementSibling.scrollIntoView();
    };
    cell.replaceChildren(button);
  }
  byId("day-choice").hidden = false;
  show(0);
}

async function start() {
  const data = await unpack("map-data");
  const rejected = readRejections(data);
  if (rejected.length) offerSearch(rejected, data.longestText);
  for (const id of ["timeline", "hours"]) offerReadout(byId(id), byId(`${id}-readout`));
  const showOnMap = startReplay(data, rejected);
  if (data.days.length > 1) await offerDays(showOnMap);
  byId("live").dataset.ready = "yes";
}

start();
