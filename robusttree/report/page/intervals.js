// The intervals of model/intervals.py, step by step. Their constants come from there.

// Rows drawn from the model, as [node][draw] of states. They show how often the given values come together.
function drawnStates(model, draws) {
  const random = seededRandom(), row = model.map(() => 0), states = model.map(() => new Int16Array(draws));
  for (let draw = 0; draw < draws; draw++) {
    for (let k = 0; k < model.length; k++) {
      row[k] = drawLevel(conditional(model, model[k], row), random);
      states[k][draw] = model[k].states[row[k]];
    }
  }
  return states;
}

// The nodes that the known ones do not d-separate from the asked one.
function reachedFrom(model, asked, known) {
  const ancestors = new Set([asked, ...known]), reached = new Set([asked]);
  for (const k of ancestors) model[k].parents.forEach((parent) => ancestors.add(parent));
  const families = [...ancestors].map((k) => [k, ...model[k].parents]);
  for (const k of reached) {
    if (!known.includes(k)) families.filter((family) => family.includes(k)).flat().forEach((other) => reached.add(other));
  }
  return reached;
}

// A given value's state, the share of its column's rows in that state, and the share that the answer rests on.
function givenValue(node, k, { level, number }) {
  const shares = node.rows.map((rows) => rows / (sum(node.rows) || 1)), state = node.states[level];
  let share = shares[level];
  if (number !== undefined && node.scale) {
    const { means, other, slope } = node.scale, side = Number(number > means[level]);
    const beyond = Math.min((means[level] - number) * slope[level][side], 1e6);
    if (beyond > 0) share /= (1 + beyond) ** 2 + (beyond ** 2 * share) / Math.max(shares[other[level][side]], 1e-9);
  }
  return { k, state, share, whole: Math.min(sum(shares.filter((_, own) => node.states[own] === state)), 1) };
}

// The share of the rows with each two of the values, from the draws' correlations and the margins.
function together(values, getDraws) {
  if (values.length < 2) return values.map((value) => [value.whole]);
  const marks = values.map(({ k, state }) => getDraws()[k].map((own) => own === state));
  const both = (a, b) => marks[a].reduce((total, mark, draw) => total + (mark & marks[b][draw]), 0) / marks[a].length;
  const means = values.map((_, a) => both(a, a));
  const scales = values.map(({ whole }, a) => (means[a] % 1 ? Math.sqrt((whole * (1 - whole)) / (means[a] * (1 - means[a]))) : 0));
  return values.map((first, a) => values.map((second, b) => (a === b
    ? first.whole
    : (both(a, b) - means[a] * means[b]) * scales[a] * scales[b] + first.whole * second.whole)));
}

// d'·A⁻¹·d for a positive definite A, by elimination.
function quadraticForm(matrix, vector) {
  let total = 0;
  matrix.forEach((pivot, k) => {
    total += vector[k] ** 2 / pivot[k];
    for (let row = k + 1; row < matrix.length; row++) {
      const factor = matrix[row][k] / pivot[k];
      vector[row] -= factor * vector[k];
      matrix[row] = matrix[row].map((entry, column) => entry - factor * pivot[column]);
    }
  });
  return total;
}

// It returns, for an asked node, a function from a probability to its interval.
function intervalsGiven(model, given, constants, getDraws) {
  const values = given.flatMap((own, k) => (own ? [givenValue(model[k], k, own)] : []));
  const shares = together(values, getDraws), { ridge } = constants;
  return (asked) => {
    const { rows, misfit, shared, scarce } = model[asked], n = Math.max(sum(rows), 1);
    const reached = reachedFrom(model, asked, values.map((value) => value.k));
    const bearing = [...values.keys()].filter((a) => reached.has(values[a].k));
    const fewer = (share, usual) => (1 / (n * share + ridge) - 1 / (n * usual + ridge)) / 4;
    const independent = (a, b) => values[a].whole * values[b].whole;
    const covariance = bearing.map((a) => bearing.map((b) => n * (shares[a][b] - independent(a, b)) + (a === b ? ridge : 0)));
    const excesses = bearing.flatMap((a) => shares[a].map((own, b) => 1 / (n * Math.max(own, 0) + 1) - 1 / (n * independent(a, b) + 1)));
    const fewerRows = bearing.map((a) => values[a]).map(({ k, state, share, whole }) => {
      const inState = scarce.find((own) => own[0] === k && own[1] === state)?.[2] ?? shared[k];
      return Math.max(fewer(share * inState, whole) - fewer(shared[k], 1), 0);
    });
    const doubts = values.map(({ k }) => misfit[k] + fewer(shared[k], 1)).sort((a, b) => b - a);
    const further = constants.further * Math.min(Math.max(values.length - 1, 0), constants.most_further);
    const variance = (constants.first + further) / n
      + quadraticForm(covariance, bearing.map((a) => 1 - values[a].whole)) / 4
      + constants.excess * excesses.reduce((most, own) => Math.max(most, own), 0)
      + sum(fewerRows)
      + sum(doubts.slice(0, constants.misfits));
    const reach = constants.standard_errors * Math.sqrt(variance);
    const end = (angle) => Math.sin(Math.min(Math.max(angle, 0), Math.PI / 2)) ** 2;
    return (probability) => [-reach, reach].map((side) => end(Math.asin(Math.sqrt(Math.min(probability, 1))) + side));
  };
}
