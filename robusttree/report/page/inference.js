// The model's probabilities given some values, by likelihood weighting and then Gibbs sampling. The draws are seeded.
// The first does well where the given values are usual, and the second where they are rare.
// A node has parents, and a table or terms, as in a stored model. given[k] is null, or has a level and perhaps a number.
const DRAWS = 3000, CHAINS = 60, SWEEPS = 8;
const FEWEST_ROUNDS = 8, MOST_ROUNDS = 400;
const SHORT_WAIT = 500, LONGEST_WAIT = 10000, BREATH = 30; // milliseconds
const AIMED_ERROR = 0.01, LARGEST_ERROR = 0.02, STANDARD_ERRORS = 3;
const MOST_KEPT_CELLS = 50000, USUAL = 0.15; // the share of the draws that their weights leave

function seededRandom() {
  let word = 1;
  return () => { // Mulberry32
    word = (word + 0x6d2b79f5) | 0;
    let mixed = Math.imul(word ^ (word >>> 15), word | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

function roomToKeep(model, { parents, table }) {
  const cells = parents.reduce((product, parent) => product * model[parent].states.length, 1);
  return table || cells <= MOST_KEPT_CELLS ? new Array(cells).fill(null) : null;
}

function preparedModel(stored) {
  return stored.map((node, k) => ({
    ...node,
    size: node.states.length,
    children: stored.flatMap((other, child) => (other.parents.includes(k) ? [child] : [])),
    base: node.terms && Float64Array.from(node.terms.intercept, (x) => Math.exp(x - Math.max(...node.terms.intercept))),
    odds: node.terms?.parents.map((term) => Float64Array.from(term, (x) => Math.exp(x))),
    aboveFloor: node.terms && 1 - sum(node.terms.floor),
    products: node.terms?.products ?? [],
    table: node.table ?? null,
    terms: node.terms ?? null,
    kept: roomToKeep(stored, node),
    room: new Float64Array(node.states.length),
    posterior: new Float64Array(node.states.length),
  }));
}

// A number counts as its level, but for a share that goes to another, as in Levels.between.
function shiftOf(node, value) {
  if (value?.number === undefined || !node.scale) return null;
  const { means, ends, other, slope } = node.scale, { level } = value;
  const distance = Math.min(Math.max(value.number, ends[0]), ends[1]) - means[level], side = Number(distance > 0);
  return { level, other: other[level][side], share: Math.min(Math.max(distance * slope[level][side], -1), 1) };
}

function oddsOf(logarithms) {
  const most = Math.max(...logarithms);
  return logarithms.map((x) => Math.exp(Math.max(x - most, -100)));
}

// A table in which the cells of the given numbers' levels hold the probabilities at those numbers.
function shiftedTable(model, node, shifts) {
  const table = Float64Array.from(node.table), moves = [];
  let stride = node.size;
  for (const parent of [...node.parents].reverse()) {
    if (shifts[parent]) moves.push({ ...shifts[parent], stride, size: model[parent].size });
    stride *= model[parent].size;
  }
  for (let start = 0; moves.length && start < table.length; start += node.size) {
    if (moves.some((move) => Math.floor(start / move.stride) % move.size !== move.level)) continue;
    const odds = oddsOf(node.states.map((_, level) => {
      const plain = Math.log(node.table[start + level]);
      return plain + sum(moves.map((x) => x.share * (Math.log(node.table[start + level + (x.other - x.level) * x.stride]) - plain)));
    }));
    table.set(odds.map((x) => x / sum(odds)), start);
  }
  return table;
}

// The same for terms. A given number's term joins the intercept.
function shiftedTerms(node, shifts) {
  const { terms, size } = node, own = node.parents.map((parent) => shifts[parent]);
  const along = (values, { level, other, share }, width = 1, offset = 0) => (1 - share) * values[level * width + offset] + share * values[other * width + offset];
  const intercept = terms.intercept.map((x, level) => x + sum(own.map((shift, k) => (shift ? along(terms.parents[k], shift, size, level) : 0))));
  const most = Math.max(...intercept);
  return {
    base: Float64Array.from(intercept, (x) => Math.exp(x - most)),
    odds: node.odds.map((odds, k) => (own[k] ? odds.map(() => 1) : odds)),
    products: node.products.map((product) => ({
      ...product,
      scores: product.scores.map((scores, k) => (own[product.parents[k]] ? scores.map(() => along(scores, own[product.parents[k]])) : scores)),
    })),
  };
}

// The model at the given numbers. A node's weights say how likely each level is to have been asked what is answered.
function modelGiven(model, given) {
  const shifts = model.map((node, k) => shiftOf(node, given[k]));
  const nodes = model.map((node, k) => {
    const own = { ...node, level: given[k]?.level ?? -1, shift: shifts[k], weights: Float64Array.from(node.states, () => 1) };
    if (!node.parents.some((parent) => shifts[parent])) return own;
    return Object.assign(own, { kept: roomToKeep(model, node) }, node.table ? { table: shiftedTable(model, node, shifts) } : shiftedTerms(node, shifts));
  });
  for (const { node, asked } of model.flatMap((own, k) => (given[k] ? [...own.tellers, ...own.rates] : []))) {
    nodes[node].weights = nodes[node].weights.map((weight, level) => Math.min(weight, asked[level]));
  }
  return nodes;
}

// How likely a node's level in the row is, or its given number.
function likelihood({ shift }, probabilities, level) {
  return shift ? probabilities[level] * (probabilities[shift.other] / probabilities[level]) ** shift.share : probabilities[level];
}

// The probabilities of a node's levels, given its parents' in the row. They are kept, if the family is small.
function conditional(model, node, row) {
  const { parents, kept } = node;
  if (!kept) return fromTerms(node, row, node.room);
  let cell = 0;
  for (let k = 0; k < parents.length; k++) cell = cell * model[parents[k]].size + row[parents[k]];
  return (kept[cell] ??= node.table
    ? Float64Array.from(node.table.slice(cell * node.size, (cell + 1) * node.size))
    : fromTerms(node, row, new Float64Array(node.size)));
}

function fromTerms(node, row, room) {
  const { size, parents } = node;
  let total = 0;
  for (let level = 0; level < size; level++) {
    let odds = node.base[level];
    for (let k = 0; k < parents.length; k++) odds *= node.odds[k][row[parents[k]] * size + level];
    for (const { parents: [a, b], scores, effect } of node.products) {
      odds *= Math.exp(effect[level] * scores[0][row[parents[a]]] * scores[1][row[parents[b]]]);
    }
    total += room[level] = odds;
  }
  for (let level = 0; level < size; level++) room[level] = (room[level] / total) * node.aboveFloor + node.terms.floor[level];
  return room;
}

function drawLevel(probabilities, random) {
  let left = random(), level = 0;
  while (level < probabilities.length - 1 && (left -= probabilities[level]) > 0) level++;
  return level;
}

const noShares = (model) => model.map((node) => new Float64Array(Math.max(...node.states) + 1));

// Rows drawn from the model, each weighted by how well it agrees with what is given.
function weightedRows(model, random) {
  const width = model.length, cells = new Int16Array(DRAWS * width), row = new Int16Array(width), logs = new Float64Array(DRAWS);
  for (let draw = 0; draw < DRAWS; draw++) {
    let log = 0;
    for (let k = 0; k < width; k++) {
      const node = model[k], probabilities = conditional(model, node, row);
      const level = (cells[draw * width + k] = row[k] = node.level < 0 ? drawLevel(probabilities, random) : node.level);
      if (node.level >= 0) log += Math.log(likelihood(node, probabilities, level));
      if (node.weights[level] < 1) log += Math.log(node.weights[level]);
    }
    logs[draw] = log;
  }
  const most = Math.max(...logs), weights = logs.map((log) => Math.exp(log - most)), total = sum(weights);
  const shares = weights.map((weight) => weight / total), worth = 1 / sum(shares.map((share) => share * share));
  return { rowOf: (draw) => cells.subarray(draw * width, (draw + 1) * width), shares, worth, probability: (Math.exp(most) * total) / DRAWS };
}

function byWeighting(model, { rowOf, shares: weights }) {
  const shares = noShares(model);
  for (let draw = 0; draw < DRAWS; draw++) {
    const row = rowOf(draw);
    for (let k = 0; k < model.length; k++) shares[k][model[k].states[row[k]]] += weights[draw] * shareAsked(model, model[k], row);
  }
  return shares;
}

// The probabilities of a node's levels, given all the rest of the row.
function givenTheRest(model, k, row) {
  const node = model[k], { posterior } = node;
  posterior.set(conditional(model, node, row));
  let total = 0;
  for (let level = 0; level < node.size; level++) {
    row[k] = level;
    posterior[level] *= node.weights[level];
    for (const child of node.children) {
      posterior[level] *= likelihood(model[child], conditional(model, model[child], row), row[child]) * model[child].size;
    }
    total += posterior[level];
  }
  for (let level = 0; level < node.size; level++) posterior[level] /= total;
  return posterior;
}

// A follow-up question's answer is that of the rows that were asked.
function shareAsked(model, node, row) {
  let share = 1;
  for (const teller of node.tellers) share *= Math.min(teller.asked[row[teller.node]] / model[teller.node].weights[row[teller.node]], 1);
  return share;
}

// Where one node nearly determines another, neither can move alone. So the two are drawn together.
function drawTogether(model, [a, b], row, random) {
  const touched = [...new Set([a, b, ...model[a].children, ...model[b].children])], joint = new Float64Array(model[a].size * model[b].size);
  const enter = (cell) => { [row[a], row[b]] = [Math.floor(cell / model[b].size), cell % model[b].size]; };
  let total = 0;
  for (let cell = 0; cell < joint.length; cell++) {
    enter(cell);
    joint[cell] = model[a].weights[row[a]] * model[b].weights[row[b]];
    for (const k of touched) joint[cell] *= likelihood(model[k], conditional(model, model[k], row), row[k]) * model[k].size;
    total += joint[cell];
  }
  enter(drawLevel(joint, () => total * random()));
}

// Chains start from some of the weighted rows.
function byChains(model, tight, drawn, random) {
  const shares = noShares(model), offset = random(), free = tight.filter((pair) => pair.every((k) => model[k].level < 0));
  for (let chain = 0; chain < CHAINS; chain++) {
    const row = drawn.rowOf(drawLevel(drawn.shares, () => (chain + offset) / CHAINS)).slice();
    for (let step = 0; step < SWEEPS * model.length; step++) {
      const k = step % model.length, node = model[k];
      if (k === 0) free.forEach((pair) => drawTogether(model, pair, row, random));
      if (node.level >= 0) {
        shares[k][node.states[node.level]] = 1;
        continue;
      }
      const weight = shareAsked(model, node, row), posterior = givenTheRest(model, k, row);
      for (let level = 0; level < posterior.length; level++) shares[k][node.states[level]] += weight * posterior[level];
      row[k] = drawLevel(posterior, random);
    }
  }
  return shares;
}

// Each round has a part and a whole.
function ratioAndError(parts, wholes) {
  const mean = sum(parts) / sum(wholes), rounds = parts.length;
  const variance = (sum(parts.map((part, k) => (part - mean * wholes[k]) ** 2)) * rounds) / (rounds - 1) / sum(wholes) ** 2;
  return { mean, error: STANDARD_ERRORS * Math.sqrt(variance) };
}

// Each round is one independent estimate of every node's probabilities, by state. They are not yet divided by their sum.
function combined(rounds) {
  const found = rounds[0].map((own, k) => {
    const wholes = rounds.map((round) => sum(round[k]));
    return Array.from(own, (_, state) => ratioAndError(rounds.map((round) => round[k][state]), wholes));
  });
  return { shares: found.map((own) => own.map((each) => each.mean)), errors: found.map((own) => Math.max(...own.map((each) => each.error))) };
}

// It lets the page breathe now and then, and gives null once isWanted() turns false.
async function answers(plain, tight, given, isWanted) {
  const model = modelGiven(plain, given), random = seededRandom(), rounds = [], probabilities = [], start = performance.now();
  let isUsual = null, lastBreath = -Infinity;
  for (;;) {
    if (performance.now() - lastBreath > BREATH) {
      await new Promise((resume) => setTimeout(resume));
      if (!isWanted()) return null;
      lastBreath = performance.now();
    }
    const drawn = weightedRows(model, random);
    isUsual ??= drawn.worth >= USUAL * DRAWS;
    rounds.push(isUsual ? byWeighting(model, drawn) : byChains(model, tight, drawn, random));
    probabilities.push(drawn.probability);
    if (rounds.length < FEWEST_ROUNDS) continue;
    const found = combined(rounds), waited = performance.now() - start;
    const isClose = Math.max(...found.errors) < (waited > SHORT_WAIT ? LARGEST_ERROR : AIMED_ERROR);
    if (isClose || rounds.length === MOST_ROUNDS || waited > LONGEST_WAIT) return { ...found, probability: sum(probabilities) / rounds.length };
  }
}
