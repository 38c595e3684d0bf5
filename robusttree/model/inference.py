"""A network's answers for many rows at once: exact where that is cheap, and from seeded draws where it is not."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError, listed
from robusttree.model.buckets import Plan, eliminate, factors_of, plans, product_of, shares_of_logs
from robusttree.model.nodes import UNKNOWN, BayesNet, Evidence
from robusttree.model.sampling import GUIDE_CELLS, draw_backwards, guiding_buckets, weighted_draws
from robusttree.printing import warn

ERROR_OF_A_QUERY, ERROR_OF_A_ROW = 0.01, 0.1  # of a probability from draws; beyond these there is a warning
_STANDARD_ERRORS = 3  # that an error is stated as
_ALL_DRAWS, _DRAWS_A_ROW = 150_000, 400  # the most: for all rows together, unless that leaves a row fewer
_DRAWS_AT_ONCE = 8000
_SMALL_GUIDE = 500  # cells of a mini-bucket, where there are many rows
_TIE = 1e-10  # an earlier state wins a tie, whichever way the edges point


@one_thread_for_products()
def posterior(network: BayesNet, evidence: Evidence, asked: int) -> Array:
    """Return ``[row, level]``: the probabilities of one node, given all that is known in each row.

    Rows that lack much the same nodes share a plan, and are worked out together. A plan sums the unknown nodes out
    exactly if its tables stay small. Otherwise the answer is from weighted draws, with a warning if its error may be
    large.
    """
    found, errors = np.empty((evidence.size, network.sizes[asked])), np.zeros(evidence.size)
    for rows, plan in plans(network, evidence, asked):
        own = evidence.rows(rows)
        if plan.is_exact:
            found[rows] = shares_of_logs(_exact(network, own, plan, [asked]), 0).T
        else:
            measure = partial(_given_the_rest, network, own, asked)
            found[rows], _, errors[rows] = _from_draws(network, own, plan, measure, evidence.size)
    _warn_of_draws(errors)
    return found


@one_thread_for_products()
def log_likelihoods(network: BayesNet, evidence: Evidence) -> Floats:
    """Return the log probability of what is known in each row."""
    found, errors = _log_likelihoods(network, evidence)
    _warn_of_draws(errors)
    return found


def _log_likelihoods(network: BayesNet, evidence: Evidence) -> tuple[Floats, Floats]:
    found, errors = np.empty(evidence.size), np.zeros(evidence.size)
    for rows, plan in plans(network, evidence):
        own = evidence.rows(rows)
        if plan.is_exact:
            found[rows] = _exact(network, own, plan, [])
        else:
            _, found[rows], errors[rows] = _from_draws(network, own, plan, None, evidence.size)
    return found, errors


@one_thread_for_products()
def refuse_impossible(network: BayesNet, evidence: Evidence) -> None:
    """Name some values of the first row that has the probability 0, which together are enough for that."""
    if not network.has_zeros:
        return
    found, errors = _log_likelihoods(network, evidence)
    if np.isfinite(found).all():
        return
    first = int(np.isinf(found).argmax())
    row, is_proved = evidence.rows(np.array([first])), not errors[first]
    for k in row.observed() if is_proved else ():
        codes = np.where(np.arange(len(row.codes))[:, None] == k, UNKNOWN, row.codes)
        fewer = Evidence(codes, {x: own for x, own in row.hints.items() if x != k})
        if all(plan.is_exact for _, plan in plans(network, fewer)) and np.isinf(_log_likelihoods(network, fewer)[0][0]):
            row = fewer
    states = {k: compress(network.variables[k].states, row.shares(network, k)[:, 0]) for k in row.observed()}
    values = [f"{network.variables[k].name} = {' or '.join(own)}" for k, own in states.items()]
    what = "impossible in this network: its tables give that the probability 0"
    what = what if is_proved else "impossible in this network, or so rare that no random draw had it"
    raise InputError(f"{'A row has' if evidence.size > 1 else 'You gave'} {listed(values)}, which is {what}.")


@one_thread_for_products()
def likeliest_rows(network: BayesNet, evidence: Evidence, barred: Mapping[int, Array]) -> Array:
    """Return the codes with each unknown one filled, so that each whole row is as likely as can be.

    ``barred`` marks ``[level, row]`` that must not be taken. Where that is too costly, a likely filling has to do.
    """
    hints = dict(evidence.hints)
    for k, marks in barred.items():
        hints[k] = hints.get(k, 0) + np.where(marks, -np.inf, -_TIE * np.arange(len(marks))[:, None])
    evidence, found = replace(evidence, hints=hints), evidence.codes.copy()
    for batch, plan in plans(network, evidence, every_node=True):
        for rows in [batch] if plan.is_exact else np.array_split(batch, -(-len(batch) // 50)):
            own = evidence.rows(rows)
            buckets = guiding_buckets(network, own, plan, 4 * _SMALL_GUIDE, maximum=True)
            found[:, rows] = draw_backwards(network, own, buckets, np.arange(len(rows)), None)[0]
    return found


def _exact(network: BayesNet, evidence: Evidence, plan: Plan, scope: list[int]) -> Array:
    left = eliminate(network, factors_of(network, evidence, plan), plan.order)[1]
    return product_of(left, scope) if left else np.zeros(1)


def _given_the_rest(network: BayesNet, evidence: Evidence, asked: int, values: Array, owner: Array) -> Array:
    """Return ``[draw, level]`` given each draw's other nodes. That varies far less than the drawn level itself."""
    values[asked] = evidence.codes[asked, owner]
    hints = {asked: evidence.hints[asked][:, owner]} if asked in evidence.hints else {}
    spans = {k: own[:, owner] for k, own in evidence.spans.items()}
    return posterior(network, Evidence(values, hints, spans), asked)


def _from_draws(
    network: BayesNet, evidence: Evidence, plan: Plan, measure: Callable[[Array, Array], Array] | None, all_rows: int
) -> tuple[Array, Floats, Floats]:
    """Return each row's weighted mean of ``measure``, its log likelihood, and the error of the first.

    Without a measure it is the likelihood's relative error. Draws go on until the error is small, up to a limit.
    """
    most = max(_ALL_DRAWS // all_rows, _DRAWS_A_ROW)
    each, results = min(most, _DRAWS_AT_ONCE), []
    guide = GUIDE_CELLS if all_rows == 1 else _SMALL_GUIDE
    for start in range(0, evidence.size, _DRAWS_AT_ONCE // each):
        rows = np.arange(start, min(start + _DRAWS_AT_ONCE // each, evidence.size))
        own, owner, rng = evidence.rows(rows), np.repeat(np.arange(len(rows)), each), np.random.default_rng(0)
        buckets, measured, log_weights = guiding_buckets(network, own, plan, guide), [], []
        for _ in range(most // each):
            values, drawn = weighted_draws(network, own, plan, buckets, owner, rng)
            log_weights.append(drawn.reshape(len(rows), each))
            found = measure(values, rows[owner]) if measure else np.empty((len(owner), 0))
            measured.append(found.reshape(len(rows), each, found.shape[1]))
            result = _summary(np.hstack(measured), np.hstack(log_weights))
            if result[2].max() <= ERROR_OF_A_QUERY:
                break
        results.append(result)
    means, likelihoods, errors = map(np.concatenate, zip(*results, strict=True))
    return means, likelihoods, errors


def _summary(measured: Array, log_weights: Array) -> tuple[Array, Floats, Floats]:
    """``measured`` is ``[row, draw, level]``. A few heavy draws hide their own spread, so their number counts."""
    shares, draws = shares_of_logs(log_weights, 1), log_weights.shape[1]
    unevenness = np.square(shares).sum(axis=1)  # 1 over the effective number of draws
    means = np.einsum("rd,rdl->rl", shares, measured)
    if measured.shape[-1]:
        variance = np.einsum("rd,rdl->rl", shares**2, (measured - means[:, None]) ** 2).max(axis=1)
    else:
        variance = (unevenness - 1 / draws).clip(0) / 16  # as it moves a probability of a half
    errors = _STANDARD_ERRORS * np.sqrt(variance) + unevenness
    errors[np.isinf(log_weights.max(axis=1))] = 1  # no draw was possible
    return means, np.logaddexp.reduce(log_weights, axis=1) - np.log(draws), errors.clip(max=1)


def _warn_of_draws(errors: Floats) -> None:
    if len(errors) == 1 and errors[0] > ERROR_OF_A_QUERY:
        warn(f"The answer comes from random draws, and may be off by {np.ceil(errors[0] * 1000) / 1000:g}.")
    elif (errors > ERROR_OF_A_ROW).any():
        warn(f"Rows with many unknown cells are answered from random draws. Some may be off by over {ERROR_OF_A_ROW}.")
