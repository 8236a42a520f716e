// Making a report, taking the last one back, and showing which ones the service has.
const DOUBLE_TAP_MS = 600;
const LATE_MINUTES = [5, 10, 20, 30];

let tapTimer = null;

// A tap just after another, or just after the next stop has changed, was meant for what was there before.
function ignoreTapsBriefly() {
  const main = document.querySelector("main");
  main.setAttribute("aria-disabled", "true");
  clearTimeout(tapTimer);
  tapTimer = setTimeout(() => {
    tapTimer = null;
    main.removeAttribute("aria-disabled");
  }, DOUBLE_TAP_MS);
}

function onTap(question, change) {
  if (tapTimer !== null || (question && !confirm(question))) return;
  ignoreTapsBriefly();
  change();
  draw();
  sendAndRefresh();
}

function report(facts, question) {
  onTap(question, () => {
    const made = { id: newId(12), at: new Date(reportTime()).toISOString(), place: presentPlace(), ...facts };
    rememberBefore(made, presentDuty());
    enqueue(made);
    if (made.kind === "breakdown") scrollTo(0, 0);
  });
}

// Each answer sets the page's clock, at times a little back. That must not put a report before the one that it follows.
function reportTime() {
  const previous = kept("reported at", 0);
  const time = previous - now() < 60_000 ? Math.max(now(), previous) : now();
  keep("reported at", time);
  return time;
}

function entryName(entry) {
  if (entry.kind === "undo") return fill(words.undoOf, { report: entryName(entry.report) });
  const name = entry.name ?? stateBefore(entry).stops.find((stop) => stop.request === entry.request)?.name;
  return reportName({ ...entry, name });
}

function drawReports({ last_report: last }) {
  const undo = last && button(words.undo, () => onTap(null, () => withdraw(last)), "", `undo ${last.id}`);
  const state = last && element("div", isUnsent(last) ? words.lastUnsent : words.lastSent, "soft");
  redraw(byId("last"), last && group("div", "", state, element("b", entryName(last))), undo);

  const items = outbox().map((entry) => element("li", entryName(entry)));
  const heading = element("p", fill(words.unsent, { count: items.length }));
  redraw(byId("unsent"), items.length && group("div", "notice", heading, group("ol", "soft", ...items)));
  byId("reports").hidden = !last && !items.length;
}

function drawDelay({ delay_s: delay, breakdown }) {
  const choice = (minutes, className) => {
    const tell = () => report({ kind: "delay", seconds: 60 * minutes, is_total: true });
    const made = button(delayName(60 * minutes), tell, className, `late ${minutes}`);
    made.setAttribute("aria-pressed", 60 * minutes === delay);
    return made;
  };
  redraw(byId("late"), ...LATE_MINUTES.map((minutes) => choice(minutes)), delay > 0 && choice(0, "wide"));
  const isKnown = !outbox().some((entry) => (entry.report ?? entry).kind === "delay");
  const told = fill(isKnown ? words.delayKnown : words.delayUnsent, { delay: delayName(delay) });
  announce(byId("late-told"), delay > 0 || !isKnown ? told : "");
  byId("late-told").classList.toggle("good", isKnown);
  byId("late-card").hidden = Boolean(breakdown);
}

byId("breakdown").onclick = () => report({ kind: "breakdown" }, fill(words.reallyBreakdown, about));
