from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info, threadpool_limits

import robusttree as rt
from robusttree.data.threads import one_thread_for_products


def product_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_the_confidence_waits_for_no_threads_and_the_callers_setting_comes_back(monkeypatch):
    rng, seen, eigh = np.random.default_rng(0), set(), np.linalg.eigh
    frame = pd.DataFrame((rng.normal(size=(60, 1)) + rng.normal(size=(60, 8))) > 0)
    rt.learn(frame)
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (seen.add(min(product_threads())), eigh(matrix))[1])
    with threadpool_limits(2, "blas"):
        before = product_threads()
        rt.learn(frame).forecast(600)
        assert seen == {1}
        assert product_threads() == before


def test_the_threads_come_back_when_the_first_of_two_overlapping_calls_ends_first():
    entered, may_leave = [Event(), Event()], [Event(), Event()]

    @one_thread_for_products()
    def call(k):
        entered[k].set()
        assert may_leave[k].wait(30)

    before = product_threads()
    with ThreadPoolExecutor(2) as pool:
        calls = [(pool.submit(call, k), entered[k].wait(30))[0] for k in (0, 1)]
        assert product_threads() == {1}
        for k in (0, 1):
            may_leave[k].set()
            calls[k].result()
    assert product_threads() == before
