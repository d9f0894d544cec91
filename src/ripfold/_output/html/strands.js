// Pointing at a pair, a site or a base.

const marksOfPair = new Map();
for (const mark of all("[data-pair]")) {
  if (!marksOfPair.has(mark.dataset.pair)) marksOfPair.set(mark.dataset.pair, []);
  marksOfPair.get(mark.dataset.pair).push(mark);
}

// The role and position of both ends of a pair such as "inter 12 40".
function endsOf(pair) {
  const [kind, i, j] = pair.split(" ");
  const roles = kind === "inter" ? ["query", "target"] : [kind, kind];
  return [[roles[0], Number(i)], [roles[1], Number(j)]];
}

function baseName([role, position]) {
  const base = `${data.strands[role].sequence[position - 1]}${position}`;
  return role === "strand" ? base : `${role} ${base}`;
}

const bondsOf = (site) => site.pairs.map(([i, j]) => `inter ${i} ${j}`);

function lightPair(pair) {
  const marks = marksOfPair.get(pair);
  marks.forEach(lightMark);
  const ends = endsOf(pair);
  for (const [role, position] of ends) lightBases(role, position, position);
  for (const site of data.sites.filter((each) => bondsOf(each).includes(pair))) {
    all(`section[data-site="${site.number}"]`).forEach(lightMark);
  }
  const probability = marks.find((mark) => mark.dataset.p)?.dataset.p;
  const text = ends.map(baseName).join(" with ");
  return probability ? `${text}, probability ${Number(probability).toFixed(3)}` : text;
}

function lightSite(number) {
  const site = data.sites[number - 1];
  for (const bond of bondsOf(site)) marksOfPair.get(bond)?.forEach(lightMark);
  all(`[data-site="${number}"]`).forEach(lightMark);
  lightBases("query", ...site.query);
  lightBases("target", ...site.target);
  return site.text;
}

function lightBase(element, x) {
  const { role, first, last, length } = rulerOf(element);
  const { left, width } = element.getBoundingClientRect();
  const along = first + Math.floor(((x - left) / width) * length);
  const position = Math.min(Math.max(along, first), last);
  lightBases(role, position, position);
  for (const [pair, marks] of marksOfPair) {
    if (endsOf(pair).some((end) => end[0] === role && end[1] === position)) {
      marks.forEach(lightMark);
    }
  }
  const values = Object.entries(data.strands[role].tracks).map(
    ([name, track]) => `${name} ${track[position - 1].toFixed(3)}`,
  );
  return `${baseName([role, position])}: ${values.join(", ")}`;
}

followPointer("[data-pair], [data-site], [data-ruler]", (mark, x) => {
  if (mark.dataset.pair) return lightPair(mark.dataset.pair);
  if (mark.dataset.ruler) return lightBase(mark, x);
  const text = lightSite(Number(mark.dataset.site));
  return mark.closest("svg") && text;
});
