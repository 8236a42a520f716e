// Keeping the driver's page up to date, with or without a network.
const RETRY_MS = 4_000;

function draw() {
  const duty = presentDuty();
  drawRefusals();
  drawChanges(duty);
  drawBreakdown(duty);
  drawStops(duty);
  drawReports(duty);
  drawDelay(duty);
  redraw(byId("call-desk"), deskLink(duty));
  offlineText = duty.fetchedAt ? fill(words.offlineSince, { time: when(local(duty.fetchedAt)) }) : words.offline;
}

async function refresh() {
  try {
    await fetchDuty();
  } catch (refusal) {
    if (refusal.status === 401) await forgetRiders();
    if (refusal.status === 403) announce(byId("connection"), words.signedOut);
    throw refusal;
  } finally {
    draw();
  }
}

async function sendAndRefresh() {
  const hasSent = await sendOutbox();
  draw();
  if (hasSent) await quietly(refresh);
}

byId("sign-out").onclick = () => (!outbox().length || confirm(words.reallySignOut)) && signOut();
addEventListener("online", sendAndRefresh);
addEventListener("storage", draw);
setInterval(sendAndRefresh, RETRY_MS);
draw();
sendAndRefresh();
keepFresh(refresh);
keepPage();
if (about.isGeographic) offerSharing();
