// The model's probabilities given some levels, by likelihood weighting and then Gibbs sampling. The draws are seeded.
// A node has parents, and a table or terms, as in a stored model. given[k] is a level, or -1.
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
    room: new Float64Array(node.states.length),
    posterior: new Float64Array(node.states.length),
  }));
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
    total += room[level] = odds;
  }
  for (let level = 0; level < size; level++) room[level] = room[level] / total + node.terms.floor[level];
  return room;
}

function drawLevel(probabilities, random) {
  let left = random(), level = 0;
  while (level < probabilities.length - 1 && (left -= probabilities[level]) > 0) level++;
  return level;
}

// Rows drawn from the model, and picked by how well they agree with what is given; and the probability of that.
function likelyRows(model, given, random) {
  const rows = [], logs = new Float64Array(DRAWS);
  for (let draw = 0; draw < DRAWS; draw++) {
    const row = given.slice();
    for (let k = 0; k < model.length; k++) {
      const probabilities = conditional(model, model[k], row);
      if (given[k] < 0) row[k] = drawLevel(probabilities, random);
      else logs[draw] += Math.log(probabilities[given[k]]);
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
    for (const child of node.children) posterior[level] *= conditional(model, model[child], row)[row[child]] * model[child].size;
    total += posterior[level];
  }
  for (let level = 0; level < node.size; level++) posterior[level] /= total;
  return posterior;
}

// One independent estimate of each node's probabilities, by state.
function oneRound(model, given, random) {
  const { rows, probability } = likelyRows(model, given, random);
  const shares = model.map((node) => new Float64Array(Math.max(...node.states) + 1));
  for (const row of rows) {
    for (let step = 0; step < SWEEPS * model.length; step++) {
      const k = step % model.length;
      if (given[k] >= 0) {
        shares[k][model[k].states[given[k]]] = 1;
        continue;
      }
      const posterior = givenTheRest(model, k, row);
      for (let level = 0; level < posterior.length; level++) shares[k][model[k].states[level]] += posterior[level] / (CHAINS * SWEEPS);
      row[k] = drawLevel(posterior, random);
    }
  }
  return { shares, probability };
}

function meanAndError(values) {
  const mean = sum(values) / values.length;
  const variance = sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1) / values.length;
  return { mean, error: STANDARD_ERRORS * Math.sqrt(variance) };
}

// It lets the page breathe between rounds, and gives null once isWanted() turns false.
async function answers(model, given, isWanted) {
  const random = seededRandom(), rounds = [], start = performance.now();
  for (;;) {
    rounds.push(oneRound(model, given, random));
    await new Promise((resume) => setTimeout(resume));
    if (!isWanted()) return null;
    if (rounds.length < FEWEST_ROUNDS) continue;
    const found = rounds[0].shares.map((own, k) => Array.from(own, (_, state) => meanAndError(rounds.map((x) => x.shares[k][state]))));
    const errors = found.map((own) => Math.max(...own.map((each) => each.error)));
    const isLate = performance.now() - start > LONGEST_WAIT * (Math.max(...errors) > 2 * AIMED_ERROR ? 4 : 1);
    if (Math.max(...errors) < AIMED_ERROR || rounds.length === MOST_ROUNDS || isLate) {
      const probability = sum(rounds.map((round) => round.probability)) / rounds.length;
      return { shares: found.map((own) => own.map((each) => each.mean)), errors, probability };
    }
  }
}

// The given nodes that the others do not d-separate from the asked one.
function bearingOn(model, asked, known) {
  const ancestors = new Set([asked, ...known]), reached = new Set([asked]);
  for (const k of ancestors) model[k].parents.forEach((parent) => ancestors.add(parent));
  const families = [...ancestors].map((k) => [k, ...model[k].parents]);
  for (const k of reached) {
    if (!known.includes(k)) families.filter((family) => family.includes(k)).flat().forEach((other) => reached.add(other));
  }
  return known.filter((k) => reached.has(k));
}

// The formula of model/intervals.py. It returns a function from a probability to its 95% interval.
function intervalsOf(model, asked, given) {
  const known = [...given.keys()].filter((k) => given[k] >= 0), n = Math.max(sum(model[asked].rows), 1);
  const fewer = bearingOn(model, asked, known).map((k) => 1 / Math.min(Math.max(model[k].rows[given[k]], 0.5), n) - 1 / n);
  const misfits = known.map((k) => model[asked].misfit[k]).sort((a, b) => b - a).slice(0, 3);
  const reach = 1.959964 * Math.sqrt(5 / (8 * n) + sum(fewer) / 4 + sum(misfits));
  const end = (angle) => Math.sin(Math.min(Math.max(angle, 0), Math.PI / 2)) ** 2;
  return (probability) => [-reach, reach].map((side) => end(Math.asin(Math.sqrt(Math.min(probability, 1))) + side));
}
