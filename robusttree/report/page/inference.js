// The model's probabilities given some values, by likelihood weighting and then Gibbs sampling. The draws are seeded.
// A node has parents, and a table or terms, as in a stored model. given[k] is null, or has a level and perhaps a number.
const DRAWS = 3000, CHAINS = 60, SWEEPS = 8;
const FEWEST_ROUNDS = 8, MOST_ROUNDS = 200, LONGEST_WAIT = 2500; // milliseconds
const AIMED_ERROR = 0.01, STANDARD_ERRORS = 3;

function seededRandom() {
  let word = 1;
  return () => { // Mulberry32
    word = (word + 0x6d2b79f5) | 0;
    let mixed = Math.imul(word ^ (word >>> 15), word | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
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
  const nodes = model.map((node, k) => ({
    ...node,
    ...(node.table ? { table: shiftedTable(model, node, shifts) } : shiftedTerms(node, shifts)),
    level: given[k]?.level ?? -1,
    shift: shifts[k],
    weights: node.states.map(() => 1),
  }));
  for (const { node, asked } of model.flatMap((own, k) => (given[k] ? own.tellers : []))) {
    nodes[node].weights = nodes[node].weights.map((weight, level) => Math.min(weight, asked[level]));
  }
  return nodes;
}

// How likely a node's level in the row is, or its given number.
function likelihood({ shift }, probabilities, level) {
  return shift ? probabilities[level] * (probabilities[shift.other] / probabilities[level]) ** shift.share : probabilities[level];
}

// The probabilities of a node's levels, given its parents' in the row. The next call overwrites them.
function conditional(model, node, row) {
  const { size, room, parents } = node;
  if (node.table) {
    let cell = 0;
    for (const parent of parents) cell = cell * model[parent].size + row[parent];
    for (let level = 0; level < size; level++) room[level] = node.table[cell * size + level];
    return room;
  }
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

// Rows drawn from the model, and picked by how well they agree with what is given; and the probability of that.
function likelyRows(model, random) {
  const given = model.map((node) => node.level), rows = [], logs = new Float64Array(DRAWS);
  for (let draw = 0; draw < DRAWS; draw++) {
    const row = given.slice();
    for (let k = 0; k < model.length; k++) {
      const probabilities = conditional(model, model[k], row);
      if (given[k] < 0) row[k] = drawLevel(probabilities, random);
      else logs[draw] += Math.log(likelihood(model[k], probabilities, given[k]));
      if (model[k].weights[row[k]] < 1) logs[draw] += Math.log(model[k].weights[row[k]]);
    }
    rows.push(row);
  }
  const most = Math.max(...logs), weights = logs.map((log) => Math.exp(log - most)), total = sum(weights);
  const shares = weights.map((weight) => weight / total), offset = random();
  const picked = Array.from({ length: CHAINS }, (_, k) => rows[drawLevel(shares, () => (k + offset) / CHAINS)].slice());
  return { rows: picked, probability: (Math.exp(most) * total) / DRAWS };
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

// One independent estimate of each node's probabilities, by state. They are not yet divided by their sum.
function oneRound(model, random) {
  const { rows, probability } = likelyRows(model, random);
  const shares = model.map((node) => new Float64Array(Math.max(...node.states) + 1));
  for (const row of rows) {
    for (let step = 0; step < SWEEPS * model.length; step++) {
      const k = step % model.length, node = model[k];
      if (node.level >= 0) {
        shares[k][node.states[node.level]] = 1;
        continue;
      }
      const weight = shareAsked(model, node, row), posterior = givenTheRest(model, k, row);
      for (let level = 0; level < posterior.length; level++) shares[k][node.states[level]] += weight * posterior[level];
      row[k] = drawLevel(posterior, random);
    }
  }
  return { shares, probability };
}

// Each round has a part and a whole.
function ratioAndError(parts, wholes) {
  const mean = sum(parts) / sum(wholes), rounds = parts.length;
  const variance = (sum(parts.map((part, k) => (part - mean * wholes[k]) ** 2)) * rounds) / (rounds - 1) / sum(wholes) ** 2;
  return { mean, error: STANDARD_ERRORS * Math.sqrt(variance) };
}

// It lets the page breathe between rounds, and gives null once isWanted() turns false.
async function answers(plain, given, isWanted) {
  const model = modelGiven(plain, given), random = seededRandom(), rounds = [], start = performance.now();
  for (;;) {
    rounds.push(oneRound(model, random));
    await new Promise((resume) => setTimeout(resume));
    if (!isWanted()) return null;
    if (rounds.length < FEWEST_ROUNDS) continue;
    const found = rounds[0].shares.map((own, k) => {
      const wholes = rounds.map((round) => sum(round.shares[k]));
      return Array.from(own, (_, state) => ratioAndError(rounds.map((round) => round.shares[k][state]), wholes));
    });
    const errors = found.map((own) => Math.max(...own.map((each) => each.error)));
    const isLate = performance.now() - start > LONGEST_WAIT * (Math.max(...errors) > 2 * AIMED_ERROR ? 4 : 1);
    if (Math.max(...errors) < AIMED_ERROR || rounds.length === MOST_ROUNDS || isLate) {
      const probability = sum(rounds.map((round) => round.probability)) / rounds.length;
      return { shares: found.map((own) => own.map((each) => each.mean)), errors, probability };
    }
  }
}
