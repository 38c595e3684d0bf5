"""Small programs that name a column in every way that a release allowed, on columns that the reader treats specially.

``python tests/programs.py > programs.json``, run under a release, records the answers of those that it can run.
"""

import json
import pickle
import tempfile
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

import robusttree as rt
from robusttree.cli import main

ROWS = 300
WAYS = ["bus", "walk", "car"]


@cache
def tables():
    rng = np.random.default_rng(0)
    y = rng.integers(0, 3, ROWS)

    def near():
        return np.where(rng.random(ROWS) < 0.3, rng.integers(0, 3, ROWS), y)

    one, gaps = near(), rng.random(ROWS) < 0.1
    lists = [";".join(x for k, x in enumerate([*WAYS, "bike"]) if rng.random() < (0.7 if k == c else 0.25)) for c in y]
    columns = {
        "boxes": {f"Q6_{k}": np.where((one == k) & ~gaps, way, "") for k, way in enumerate(WAYS)},
        "ticks": {f"Q6_{k}": np.where(near() == k, way, "") for k, way in enumerate(WAYS)},
        "list": {"travel": lists},
        "write-ins": {"job": [f"t{k}" for k in np.where(rng.random(ROWS) < 0.75, y, rng.integers(3, 60, ROWS))]},
        "money": {"pay": np.where(gaps, "", [f"${x:,.2f}" for x in 1000 * np.exp(y + rng.normal(size=ROWS))])},
        "people": {"subject": y * 10 + rng.integers(1, 12, ROWS)},
        "phones": {"line": [f"+44 20 7946 00{k:02d}" for k in y * 5 + rng.integers(0, 5, ROWS)]},
    }
    perks = np.array(["Snacks, sweets", "Gym", "Car", "Bike"])
    columns["commas"] = {"perks": [", ".join(perks[rng.random(4) < 0.3 + 0.2 * c]) for c in y]}
    columns["codes"] = {"job_code": y * 5 + rng.integers(0, 5, ROWS)}
    return {kind: pd.DataFrame({"y": y, "z": near(), **own}) for kind, own in columns.items()}


NAMES = [
    *(("boxes", name) for name in ("Q6_0", "Q6")),
    ("ticks", "Q6_0"),
    *(("list", name) for name in ("travel", "travel: bus")),
    ("write-ins", "job"),
    ("money", "pay"),
    ("people", "subject"),
    ("phones", "line"),
]


def verdicts(tree):
    return [tree.variables, sorted(tree.kept), sorted(tree.undecided)]


def cells(table):
    return [list(table.index), list(table.columns), table.to_numpy().tolist()]


def batches(frame):
    """In the second, two boxes are ticked in a row, and the lists are too few to be known for lists."""
    later = frame[:12].copy()
    if "Q6_0" in later:
        later.loc[0, ["Q6_0", "Q6_1", "Q6_2"]] = "bus", "walk", ""
    if "travel" in later:
        later["travel"] = ["bus", "walk;car"] * 6
    first = rt.count(frame)
    return first, rt.count(later, bins=first.bins or 4)


def added(frame, name):
    first, second = pickle.loads(pickle.dumps(batches(frame)))
    return [cells(total.table("y", name)) for total in (first + second, second + first)]


def from_file(program, frame, name):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "rows.csv"), index=False)
        return program(path, name)


def command(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code:
        raise rt.InputError(result.output)
    return result.stdout


def required_by_flag(path, name):
    edges = json.loads(command("learn", path, "--require", "z", name, "--json"))["edges"]
    return sorted([edge["u"], edge["v"], edge["status"]] for edge in edges)


def predicted_by_flag(path, name):
    command("learn", path, "--model", path.with_suffix(".json"))
    return len(command("predict", path.with_suffix(".json"), path, "--column", name).splitlines())


def imputed(path, name):
    filled = rt.learn(path).model().impute(path)[name]
    return round(float(filled.mean())) if name == "pay" else len(filled)


def predicted(frame, name):
    """Whether they are values that the column has, or the names of its bins or of a tick."""
    answers = rt.learn(frame).model().predict(frame, name)
    return len(answers), "(rare)" in set(answers), name not in ("travel", "job") or set(answers) <= set(frame[name])


def a_value(frame, name):
    return {"Q6": "bus", "travel: bus": "yes", "perks: sweets": "yes"}.get(name) or next(filter(None, frame[name]))


def asked_given(frame, name):
    return rt.learn(frame).model().query("y", {name: a_value(frame, name)}).sum().round(9)


def classified(frame, name):
    return verdicts(rt.TreeClassifier(forbid=[("z", name)]).fit(frame.drop(columns="y"), frame.y).tree_)


CALLS = {
    "target": lambda frame, name: verdicts(rt.learn(frame, target=name)),
    "target of counts": lambda frame, name: verdicts(rt.learn(rt.count(frame), target=name)),
    "require": lambda frame, name: verdicts(rt.learn(frame, require=[("z", name)])),
    "require of counts": lambda frame, name: verdicts(rt.learn(rt.count(frame), require=[("z", name)])),
    "forbid": lambda frame, name: verdicts(rt.learn(frame, forbid=[("y", name)])),
    "forbid, dropping rows": lambda frame, name: verdicts(rt.learn(frame, forbid=[("y", name)], missing="drop")),
    "forbid in compare": lambda frame, name: verdicts(rt.compare(frame, forbid=[("y", name)], budget=50).full),
    "forbid in the classifier": classified,
    "adjust": lambda frame, name: verdicts(rt.learn(frame, adjust=name)),
    "by": lambda frame, name: list(rt.contrast(frame, by=name, confidence=False).trees),
    "states": lambda frame, name: rt.count(frame).states(name),
    "table": lambda frame, name: cells(rt.count(frame).table("y", name)),
    "table of a sum": added,
    "explain": lambda frame, name: rt.learn(frame).explain("y", name).status,
    "root": lambda frame, name: rt.learn(frame).conditionals(root=name).probability.between(0, 1).all().item(),
    "predict": predicted,
    "predict_proba": lambda frame, name: rt.learn(frame).model().predict_proba(frame, name).sum(axis=1).mean().round(9),
    "query": lambda frame, name: list(map(str, rt.learn(frame).model().query(name, {"y": 1}).index)),
    "given": asked_given,
    "impute": partial(from_file, imputed),
    "--require": partial(from_file, required_by_flag),
    "--column": partial(from_file, predicted_by_flag),
}


def links(network):
    return sorted(map(sorted, network.confident()))


def with_time(learn, frame, name):
    days = pd.date_range("2021-01-01", periods=len(frame)).strftime("%d/%m/%Y")
    found = learn(frame.assign(day=days), time="day", require=[("z", name)])
    return found.variables, [name, "z"] in links(found) or ["z", name] in links(found)


def searched(frame, name):
    search = rt.NetworkSearch().fit(frame[["y", "z", name]])
    return sorted(map(sorted, search.causal_graph_.edges()))[-1], list(search.feature_names_in_)


OF_NETWORKS = {
    "network": lambda frame, name: ["y", "z"] in links(rt.learn_network(frame, forbid=[("z", name)])),
    "tiers": lambda frame, name: ("y", "z") in rt.learn_network(frame, tiers=["y", ["z", name]]).confident(),
    "require in a network": lambda frame, name: rt.learn_network(frame, require=[("z", name)]).variables,
    "query of a network": lambda frame, name: list(map(str, rt.learn_network(frame).query(name, {"y": 1}).index)),
    "given to a network": lambda frame, name: rt.learn_network(frame).query("y", {name: a_value(frame, name)}).size,
    "NetworkSearch": searched,
    "time": partial(with_time, rt.learn),
    "time in a network": partial(with_time, rt.learn_network),
}
PROGRAMS = {f"{call}: {name} of {kind}": (call, kind, name) for call in CALLS | OF_NETWORKS for kind, name in NAMES}
# A later reader joins the parts of the option, and keeps the codes as states. Calls that name them still work.
for call in (
    "target",
    "require",
    "states",
    "table",
    "table of a sum",
    "predict",
    "given",
    "tiers",
    "query of a network",
):
    PROGRAMS[f"{call}: perks: sweets of commas"] = (call, "commas", "perks: sweets")
for call in ("predict_proba", "given", "given to a network", "--column"):
    PROGRAMS[f"{call}: job_code of codes"] = (call, "codes", "job_code")


@cache
def tiered(kind):
    """``y`` comes first, and is the cause of all else."""
    frame = tables()[kind]
    return rt.learn_network(frame, tiers=["y", list(frame)[1:]], confidence=False)


def shape_of(frame):
    return [list(map(str, frame.index)), list(frame.columns)]


def with_intervals(kind, name):
    found = tiered(kind).intervals(name, {"y": 1}, level=0.9)
    is_ordered = (found.lower <= found.probability) & (found.probability <= found.upper)
    return shape_of(found), is_ordered.all().item(), found.probability.sum().round(9)


def under_do(kind, name):
    found = tiered(kind).query(name, do={"y": 2})
    return found.name, list(map(str, found.index)), np.allclose(found, tiered(kind).query(name, {"y": 2}), atol=0.02)


def of_stored_model(kind, name):
    frame = tables()[kind]
    with tempfile.TemporaryDirectory() as folder:
        tiered(kind).model().save(path := Path(folder, "model.json"))
        model, printed = rt.load(path), command("query", path, name, "--given", "y=1", "--level", 0.9)
    answers = model.predict(frame, name), model.predict_proba(frame, name), model.impute(frame), model.sample(3, 0)
    return model.variables, [list(x.shape) for x in answers], "90% interval" in printed


OF_MODELS = {
    "intervals": with_intervals,
    "do": under_do,
    "nodes": lambda kind, _: shape_of(tiered(kind).nodes),
    "a network's model": of_stored_model,
}
PROGRAMS |= {f"{call}: {name} of {kind}": (call, kind, name) for call in OF_MODELS for kind, name in NAMES}


def answer(program):
    call, kind, name = PROGRAMS[program]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = OF_MODELS[call](kind, name) if call in OF_MODELS else (CALLS | OF_NETWORKS)[call](tables()[kind], name)
        return json.loads(json.dumps(found))


if __name__ == "__main__":
    lines = []
    for program in PROGRAMS:
        try:
            lines.append(f"{json.dumps(program)}: {json.dumps(answer(program))}")
        except (rt.InputError, TypeError, AttributeError, KeyError):
            continue
    print("{", ",\n".join(lines), "}", sep="\n")
