// A card for each column, with its answer to pick and its bars. The model's nodes have their parents first.
const FEW_ROWS = 5;

// A comma is a decimal mark, as in 61,5. In 1,234 it may be either kind of mark, so that is no number.
function typedNumber(text) {
  const plain = text.replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain) || !/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(plain)) return NaN;
  return Number(plain.replace(",", "."));
}

function startCalculator({ model: stored, order, rows, constants, tight }, columns) {
  const model = preparedModel(stored), given = model.map(() => null);
  let latest = 0, draws = null;
  const getDraws = () => (draws ??= drawnStates(model, constants.draws));

  function card(k) {
    const node = model[k], column = columns[node.column];
    const options = displayOrder(column).map((state) => html("option", { value: state }, column.states[state]));
    const input = node.cuts
      ? html("input", { type: "text", placeholder: "a number", autocomplete: "off" })
      : html("select", { autocomplete: "off" }, html("option", { value: "" }, "not given"), ...options);
    input.addEventListener("input", () => {
      const text = input.value.trim(), value = typedNumber(text);
      node.isUnread = text !== "" && !Number.isFinite(value);
      const chosen = node.cuts ? { level: node.cuts.filter((cut) => cut < value).length, number: value } : { level: value };
      given[k] = text === "" || node.isUnread ? null : chosen;
      calculate();
    });
    Object.assign(node, { input, bars: html("div") });
    return html("div", { class: "card" }, html("label", { title: column.name }, html("b", {}, column.short), input), node.bars);
  }

  function levelInWords({ cuts }, level) {
    const [low, high] = [cuts[level - 1], cuts[level]].map((cut) => cut && Number(cut.toPrecision(6)));
    return `It counts like all values ${[level > 0 && `over ${low}`, level < cuts.length && `up to ${high}`].filter(Boolean).join(" and ")}.`;
  }

  function remarkOnNumber(node, { level, number }) {
    if (!node.scale) return levelInWords(node, level);
    const [least, most] = node.scale.ends, margin = most / 2 - least / 2;
    if (number >= least - margin && number <= most + margin) return "";
    return `That is far outside the data, which ran from about ${least} to ${most}. It counts as the nearest numbers that were seen.`;
  }

  function remarkOnWhoAnswers(node) {
    const tellers = node.rates.filter((own) => !given[own.node]).map((own) => `“${columns[model[own.node].column].short}”`);
    if (!tellers.length) return "";
    return `This is missing far more often with some values of ${tellers.join(", ")}. The answers are for the rows that have a value here.`;
  }

  // What a card says in place of its bars, if anything.
  function remark(k, error, isRare) {
    const node = model[k], teller = node.tellers.find((own) => own.asked[given[own.node]?.level] < 1);
    if (node.isUnread) return "That is not counted. Type one number, such as 61.5, with no marks between thousands.";
    if (teller) return `Such rows have no answer here: they were not asked, given their answer to “${columns[model[teller.node].column].short}”.`;
    if (given[k]) return [node.cuts && remarkOnNumber(node, given[k]), remarkOnWhoAnswers(node)].filter(Boolean).join(" ");
    if (error <= LARGEST_ERROR) return null;
    return isRare ? "This combination is too rare to answer." : "The page ran out of time before it was sure of this. robusttree query gives it.";
  }

  function bars(k, shares, words, intervalsOf) {
    const column = columns[model[k].column];
    if (words !== null) return words ? [html("p", { class: "quiet" }, words)] : [];
    const interval = intervalsOf?.(k);
    return displayOrder(column).map((state) => {
      const share = shares[state], ends = interval?.(share);
      const range = ends ? [html("i", { style: `left:${100 * ends[0]}%;right:${100 - 100 * ends[1]}%` })] : [];
      return html("div", { class: "bar", "data-state": state, "data-share": share, "data-ends": ends ?? "" },
        html("span", {}, column.states[state]),
        html("span", { class: "track" }, html("b", { style: `width:${100 * share}%` }), ...range),
        html("span", { class: "number" }, percent(share), html("small", {}, ends ? ` ${ends.map((x) => Math.round(100 * x)).join("–")}` : "")));
    });
  }

  async function calculate() {
    const turn = ++latest;
    byId("cards").setAttribute("aria-busy", "true");
    byId("rarity").textContent = "Working…";
    const found = await answers(model, tight, given.slice(), () => turn === latest);
    if (!found) return;
    const intervalsOf = model[0].rows && intervalsGiven(model, given, constants, getDraws);
    const matching = found.probability * rows;
    model.forEach((node, k) => node.bars.replaceChildren(...bars(k, found.shares[k], remark(k, found.errors[k], matching < FEW_ROWS), intervalsOf)));
    byId("rarity").textContent = given.every((value) => !value) ? "" : matching < FEW_ROWS
      ? "Hardly any row has this combination. It is too rare for the data to answer, so the bars rest on the model alone."
      : `The model expects about ${Number(matching.toPrecision(2)).toLocaleString("en")} rows with ${given.some((value) => value?.number !== undefined) ? "a combination like this" : "this combination"}.`;
    byId("cards").setAttribute("aria-busy", "false");
  }

  byId("cards").append(...order.map(card));
  byId("clear").addEventListener("click", () => {
    given.fill(null);
    for (const node of model) [node.input.value, node.isUnread] = ["", false];
    calculate();
  });
  calculate();
}
