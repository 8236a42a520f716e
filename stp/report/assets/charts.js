// Spells out the bar of a chart that is clicked or tapped, since a touch screen shows no tooltips.
"use strict";

const FINGER_PX = 12;

function nearestBar(chart, x, y) {
  let nearest = null;
  let least = FINGER_PX;
  // A shift comes before the bars that cover it, so of two that are as near, the later wins.
  for (const bar of chart.querySelectorAll("rect")) {
    const box = bar.getBoundingClientRect();
    const distance = Math.hypot(Math.max(box.left - x, x - box.right, 0), Math.max(box.top - y, y - box.bottom, 0));
    if (distance <= least) [nearest, least] = [bar, distance];
  }
  return nearest;
}

function offerReadout(chart, readout) {
  chart.onclick = (event) => {
    const bar = nearestBar(chart, event.clientX, event.clientY);
    chart.querySelector(".chosen")?.classList.remove("chosen");
    bar?.classList.add("chosen");
    readout.textContent = [bar?.parentNode.dataset.name, bar?.textContent].filter(Boolean).join(": ");
    readout.scrollIntoView({ block: "nearest" });
  };
}

function clearReadouts() {
  for (const readout of document.querySelectorAll(".readout")) readout.textContent = "";
}
