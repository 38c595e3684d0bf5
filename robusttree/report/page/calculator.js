// A card for each column, with its answer to pick and its bars. The model's nodes have their parents first.
const LARGEST_ERROR = 0.02;

function startCalculator({ model: stored, order, rows }, columns) {
  const model = preparedModel(stored), given = model.map(() => -1);
  let latest = 0;

  function card(k) {
    const node = model[k], column = columns[node.column];
    const options = displayOrder(column).map((state) => html("option", { value: state }, column.states[state]));
    const input = node.cuts
      ? html("input", { type: "number", step: "any", placeholder: "a number", autocomplete: "off" })
      : html("select", { autocomplete: "off" }, html("option", { value: "" }, "not given"), ...options);
    input.addEventListener("input", () => {
      const value = Number(input.value);
      given[k] = input.value === "" ? -1 : node.cuts?.filter((cut) => cut < value).length ?? value;
      calculate();
    });
    Object.assign(node, { input, bars: html("div") });
    return html("div", { class: "card" }, html("label", { title: column.name }, html("b", {}, column.short), input), node.bars);
  }

  function levelInWords({ cuts }, level) {
    const [low, high] = [cuts[level - 1], cuts[level]].map((cut) => cut && Number(cut.toPrecision(6)));
    return `It counts like all values ${[level > 0 && `over ${low}`, level < cuts.length && `up to ${high}`].filter(Boolean).join(" and ")}.`;
  }

  function bars(k, shares, error) {
    const node = model[k], column = columns[node.column];
    if (given[k] >= 0) return node.cuts ? [html("p", { class: "quiet" }, levelInWords(node, given[k]))] : [];
    if (!(error <= LARGEST_ERROR)) return [html("p", { class: "quiet" }, "This combination is too rare to answer.")];
    const interval = node.rows && intervalsOf(model, k, given);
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
    model.forEach((node, k) => node.bars.replaceChildren(...bars(k, found.shares[k], found.errors[k])));
    const matching = found.probability * rows;
    byId("rarity").textContent = given.every((level) => level < 0) ? "" : matching < 5
      ? "Hardly any row has this combination. It is too rare for the data to answer, so the bars rest on the model alone."
      : `The model expects about ${Number(matching.toPrecision(2)).toLocaleString("en")} rows with this combination.`;
    byId("cards").setAttribute("aria-busy", "false");
  }

  byId("cards").append(...order.map(card));
  byId("clear").addEventListener("click", () => {
    given.fill(-1);
    for (const node of model) node.input.value = "";
    calculate();
  });
  calculate();
}
