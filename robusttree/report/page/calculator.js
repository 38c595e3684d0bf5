// A card for each column, with its answer to pick and its bars. The model's nodes have their parents first.
const LARGEST_ERROR = 0.02;

function startCalculator({ model: stored, order, rows, constants }, columns) {
  const model = preparedModel(stored), given = model.map(() => null);
  let latest = 0, draws = null;
  const getDraws = () => (draws ??= drawnStates(model, constants.draws));

  function card(k) {
    const node = model[k], column = columns[node.column];
    const options = displayOrder(column).map((state) => html("option", { value: state }, column.states[state]));
    const input = node.cuts
      ? html("input", { type: "number", step: "any", placeholder: "a number", autocomplete: "off" })
      : html("select", { autocomplete: "off" }, html("option", { value: "" }, "not given"), ...options);
    input.addEventListener("input", () => {
      const value = Number(input.value);
      const chosen = node.cuts ? { level: node.cuts.filter((cut) => cut < value).length, number: value } : { level: value };
      given[k] = input.value === "" ? null : chosen;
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

  // What a card says in place of its bars, if anything.
  function remark(k, error) {
    const node = model[k], teller = node.tellers.find((own) => own.asked[given[own.node]?.level] < 1);
    if (node.input.validity.badInput) return "That is no number, so it is not counted.";
    if (teller) return `Such rows have no answer here: with this ${columns[model[teller.node].column].short}, they were not asked.`;
    if (given[k]) return node.cuts ? remarkOnNumber(node, given[k]) : "";
    return error <= LARGEST_ERROR ? null : "This combination is too rare to answer.";
  }

  function bars(k, shares, error, intervalsOf) {
    const column = columns[model[k].column], words = remark(k, error);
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
    const found = await answers(model, given.slice(), () => turn === latest);
    if (!found) return;
    const intervalsOf = model[0].rows && intervalsGiven(model, given, constants, getDraws);
    model.forEach((node, k) => node.bars.replaceChildren(...bars(k, found.shares[k], found.errors[k], intervalsOf)));
    const matching = found.probability * rows;
    byId("rarity").textContent = given.every((value) => !value) ? "" : matching < 5
      ? "Hardly any row has this combination. It is too rare for the data to answer, so the bars rest on the model alone."
      : `The model expects about ${Number(matching.toPrecision(2)).toLocaleString("en")} rows with ${given.some((value) => value?.number !== undefined) ? "a combination like this" : "this combination"}.`;
    byId("cards").setAttribute("aria-busy", "false");
  }

  byId("cards").append(...order.map(card));
  byId("clear").addEventListener("click", () => {
    given.fill(null);
    for (const node of model) node.input.value = "";
    calculate();
  });
  calculate();
}
