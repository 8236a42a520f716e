// Lists and searches all the rejected requests of a run. replay.py writes their data.
"use strict";

const ROWS_AT_A_TIME = 100;

function readRejections(data) {
  return data.rejected.map(([from, to, time, reason], at) => {
    const [id, asked] = [data.rejectedIds[at], data.asked[at]];
    return { id, asked, from, time, reason: data.reasons[reason], places: [data.labels[from], data.labels[to]] };
  });
}

// Returns text without capitals and accents, so that "muhle" finds "Mühle".
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function offerSearch(rejected, longestText) {
  const rows = rejected.map((one) => [one.id, one.asked, ...one.places, one.reason]);
  const [search, body, more] = [byId("search"), byId("rejections").tBodies[0], byId("more")];
  const spelled = (count) => count.toLocaleString("en-GB");
  let texts = null;
  let found = rows;

  function showMore() {
    for (const row of found.slice(body.rows.length, body.rows.length + ROWS_AT_A_TIME)) {
      body.insertRow().append(...row.map((cell) => element("td", cell)));
    }
    more.hidden = body.rows.length === found.length;
    const shown = more.hidden ? "" : `, of which the first ${spelled(body.rows.length)} are shown`;
    const matching = search.value.trim() ? ` of ${spelled(rows.length)} match “${search.value.trim()}”` : " in all";
    byId("found").textContent = spelled(found.length) + matching + shown;
  }

  function find() {
    const sought = folded(search.value.trim());
    const words = sought.split(/\s+/).map((word) => word.slice(0, longestText));
    if (sought) texts ??= rows.map((row) => folded(row.join("\n")));
    // Rows that have the words side by side come alone, so that "12 Mar" does not find every ride at 12:00 in March.
    const having = (parts) => rows.filter((_, at) => parts.every((part) => texts[at].includes(part)));
    found = sought ? having([sought]) : rows;
    if (!found.length) found = having(words);
    const isExact = (row) => folded(row[0]) === sought;
    if (sought) found.sort((one, other) => isExact(other) - isExact(one));
    body.replaceChildren();
    showMore();
  }

  search.oninput = find;
  more.onclick = showMore;
  byId("searching").hidden = false;
  find();
}
