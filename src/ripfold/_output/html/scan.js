// The table of a scan. Only one page of it is ever in the document, whatever its length.

const PAGE = 100;
const queries = new Map(data.queries.map(([record, id, length]) => [record, { id, length }]));
const hits = data.rows.map((row) => {
  const hit = {};
  data.fields.forEach((field, k) => (hit[field] = row[k]));
  hit.key = `${hit.query} ${hit.record}`;
  hit.searched = hit.target.toLowerCase();
  hit.main = hit.sites[0] ?? [];
  return hit;
});
const hitOfKey = new Map(hits.map((hit) => [hit.key, hit]));

function make(name, text = "", properties = {}) {
  return Object.assign(document.createElement(name), { textContent: text }, properties);
}

const signed = (text) => text.replaceAll("-", "−");
const fixed = (digits) => (value) => signed(value.toFixed(digits));
const small = (value) =>
  value >= 0.001 || value === 0 ? value.toFixed(3) : signed(value.toExponential(1));
const ends = (site) => `query ${site[0]}–${site[1]}, target ${site[2]}–${site[3]}`;

function querySite(start, hit) {
  const share = (bases) => `${(100 * bases) / queries.get(hit.query).length}%`;
  const bar = make("i");
  bar.style.left = share(start - 1);
  bar.style.width = share(hit.main[1] - start + 1);
  const track = make("span", "", { className: "track" });
  track.append(bar);
  const cell = document.createDocumentFragment();
  cell.append(`${start}–${hit.main[1]}`, track);
  return cell;
}

const columns = [
  queries.size > 1 && { name: "Query", text: true, value: (hit) => queries.get(hit.query).id },
  { name: "Rank", value: (hit) => hit.rank },
  { name: "Target", text: true, value: (hit) => hit.target },
  // The energies of the two stages do not compare, so this order keeps the stages apart.
  { name: "Binding", value: (hit) => hit.binding, show: fixed(2), byStage: true },
  { name: "Stage", text: true, value: (hit) => hit.stage },
  { name: "Screen", value: (hit) => hit.screen, show: fixed(2) },
  { name: "p", value: (hit) => hit.p, show: small },
  { name: "FDR", value: (hit) => hit.fdr, show: small },
  { name: "Query site", value: (hit) => hit.main[0], show: querySite },
  { name: "Target site", value: (hit) => hit.main[2], show: (at, hit) => `${at}–${hit.main[3]}` },
  hits.some((hit) => hit.from_start) && {
    name: "From start codon",
    value: (hit) => hit.from_start?.[0],
    show: (_, hit) => signed(hit.from_start.map((at) => (at > 0 ? `+${at}` : at)).join(" to ")),
  },
  { name: "Probability", value: (hit) => hit.main[4], show: fixed(2) },
].filter(Boolean);

const state = { column: null, direction: 1, sorted: hits, shown: hits, page: 0 };

function sortBy(column) {
  state.direction = state.column === column ? -state.direction : 1;
  state.column = column;
  const { direction } = state;
  const compare = column.text ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  const entries = hits.map((hit) => ({
    hit,
    value: column.value(hit) ?? null,
    later: Boolean(column.byStage) && hit.stage === "screen",
  }));
  entries.sort((a, b) => {
    if (a.value === null || b.value === null) return (a.value === null) - (b.value === null);
    return a.later - b.later || direction * compare(a.value, b.value);
  });
  state.sorted = entries.map((entry) => entry.hit);
  for (const each of columns) each.heading.removeAttribute("aria-sort");
  column.heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  filter();
}

function filter() {
  const query = Number(byId("query").value);
  const search = byId("search").value.trim().toLowerCase();
  const stage = byId("stage").value;
  const [binding, fdr] = ["most-binding", "most-fdr"].map((id) => byId(id).valueAsNumber);
  const atMost = (value, most) => Number.isNaN(most) || (value !== null && value <= most);
  const least = threshold();
  state.shown = state.sorted.filter(
    (hit) =>
      (!query || hit.query === query) &&
      (!stage || hit.stage === stage) &&
      hit.searched.includes(search) &&
      atMost(hit.binding, binding) &&
      atMost(hit.fdr, fdr) &&
      (hit.main[4] ?? 0) >= least,
  );
  turnTo(0);
  showFigure(query || state.shown[0]?.query);
}

function turnTo(page) {
  state.page = page;
  const [start, total] = [page * PAGE, state.shown.length];
  const rows = state.shown.slice(start, start + PAGE);
  byId("hits").tBodies[0].replaceChildren(...rows.map(tableRow));
  byId("hits").parentElement.scrollTop = 0;
  const [first, last, count] = [start + 1, start + rows.length, total].map((number) =>
    number.toLocaleString("en"),
  );
  byId("count").value = total ? `${first}–${last} of ${count}` : "No row matches";
  byId("previous").disabled = page === 0;
  byId("next").disabled = start + PAGE >= total;
}

function tableRow(hit) {
  const row = make("tr", "", { tabIndex: 0 });
  row.dataset.hit = hit.key;
  for (const column of columns) {
    const cell = row.appendChild(make("td", "", { className: column.text ? "text" : "" }));
    const value = column.value(hit) ?? null;
    if (value !== null) cell.append(column.show ? column.show(value, hit) : value);
    if (column.text) cell.title = value;
  }
  row.addEventListener("click", () => toggleDetails(row, hit));
  row.addEventListener("keydown", ({ key }) => key === "Enter" && toggleDetails(row, hit));
  return row;
}

function toggleDetails(row, hit) {
  if (row.nextElementSibling?.className === "details") {
    row.nextElementSibling.remove();
    return;
  }
  const lines = [hit.target, hit.duplex || "No pair can form between the strands."];
  hit.sites.forEach((site, k) =>
    lines.push(`Site ${k + 1}: ${ends(site)}, probability ${site[4].toFixed(3)}`),
  );
  if (hit.left_out !== null) {
    const share = (100 * hit.left_out).toFixed(1);
    lines.push(`Pruned: an estimated ${share}% of the bound ensemble is left out.`);
  }
  const details = make("tr", "", { className: "details" });
  const cell = details.appendChild(make("td", "", { colSpan: columns.length, className: "text" }));
  cell.append(make("pre", lines.join("\n")));
  row.after(details);
}

function showFigure(query) {
  for (const figure of all("figure")) figure.hidden = Number(figure.dataset.query) !== query;
}

followPointer("[data-hit]", (mark) => {
  const hit = hitOfKey.get(mark.dataset.hit);
  showFigure(hit.query);
  all(`[data-hit="${hit.key}"]`).forEach(lightMark);
  const figure = byId(`sites-${hit.query}`);
  if (figure && hit.sites.length) lightBases("query", hit.main[0], hit.main[1], figure);
  return mark.closest("svg") && `${hit.target}\n${hit.duplex}`;
});

const headings = byId("hits").tHead.insertRow();
for (const column of columns) {
  column.heading = headings.appendChild(make("th", "", { className: column.text ? "text" : "" }));
  column.heading.append(make("button", column.name, { type: "button" }));
  column.heading.addEventListener("click", () => sortBy(column));
}
if (queries.size > 1) byId("query").append(make("option", "all", { value: "" }));
for (const [record, { id }] of queries) byId("query").append(make("option", id, { value: record }));
for (const id of ["query", "stage"]) byId(id).addEventListener("change", filter);
for (const id of ["search", "most-binding", "most-fdr", "threshold"]) {
  byId(id).addEventListener("input", filter);
}
byId("previous").addEventListener("click", () => turnTo(state.page - 1));
byId("next").addEventListener("click", () => turnTo(state.page + 1));
filter();
