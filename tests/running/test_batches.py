import signal
import threading

import pytest
from running.fake_plans import BATCH, ExponentialPlan, run_on_threads, wait_until

from pyfig import PyfigError
from pyfig.running import threads
from pyfig.running.background import run_in_background
from pyfig.running.batches import LOOK_AHEAD, MIN_JUDGED, Tally, run_batches
from pyfig.running.stop import Stop
from pyfig.running.threads import ThreadPool


def test_the_number_of_threads_does_not_change_the_result():
    outcomes = [run_on_threads(ExponentialPlan(), Stop(rel_error=0.04), jobs) for jobs in (1, 2, 7)]
    assert {outcome.stopped for outcome in outcomes} == {"precision"}
    assert len({outcome.sums for outcome in outcomes}) == 1


def test_a_long_batch_does_not_idle_the_other_thread():
    begun = []

    class Lopsided(ExponentialPlan):
        def batch(self, seed, index, size, cancel):
            begun.append(index)
            wait_until(lambda: index > 0 or len(begun) > 10 * LOOK_AHEAD)
            return super().batch(seed, index, size, cancel)

    stop = Stop(samples=20 * LOOK_AHEAD * BATCH)
    assert run_on_threads(Lopsided(pause=0), stop).sums == run_on_threads(ExponentialPlan(pause=0), stop).sums


def test_precision_stops_at_the_first_batch_that_reaches_it():
    plan = ExponentialPlan(pause=0)
    sums = run_on_threads(plan, Stop(rel_error=0.04)).sums
    one_less = run_on_threads(plan, Stop(samples=sums.count - BATCH)).sums
    assert plan.summarise(sums, 0.95).rel_error <= 0.04 < plan.summarise(one_less, 0.95).rel_error


def test_an_interval_that_is_not_trusted_does_not_stop_the_run():
    assert run_on_threads(ExponentialPlan(pause=0, trusted_from=1500), Stop(rel_error=0.9)).sums.count == 1500


@pytest.mark.parametrize("samples", [1, 100, 250])
def test_the_last_batch_is_cut_to_the_sample_limit_and_kept_out_of_the_tally(samples):
    outcome = run_on_threads(ExponentialPlan(), Stop(rel_error=1e-6, samples=samples))
    assert (outcome.stopped, outcome.sums.count) == ("samples", samples)
    assert outcome.tally.sums.count == samples // BATCH * BATCH


def test_carrying_on_from_a_tally_gives_the_unbroken_result():
    plan = ExponentialPlan(pause=0)
    start = run_on_threads(plan, Stop(samples=730)).tally
    resumed, unbroken = (run_on_threads(plan, Stop(rel_error=0.03), start=at) for at in (start, None))
    assert (resumed.sums, resumed.tally.history) == (unbroken.sums, unbroken.tally.history)
    assert resumed.seconds > start.seconds


def test_the_time_limit_keeps_the_unfinished_batch_and_drops_those_after_it():
    outcome = run_on_threads(ExponentialPlan(pause=0, endless=0), Stop(seconds=0.3))
    assert (outcome.stopped, outcome.sums.count, outcome.tally.batches) == ("time", BATCH // 2, 0)


def test_ctrl_c_returns_the_result_so_far_and_leaves_no_threads(tmp_path):
    def press_ctrl_c(tally, summary, seconds):
        if tally.batches == 3 and any(tmp_path.iterdir()):
            signal.raise_signal(signal.SIGINT)

    plan = ExponentialPlan(endless=3, diary=str(tmp_path))
    outcome = run_on_threads(plan, Stop(rel_error=1e-6), observe=press_ctrl_c)
    assert (outcome.stopped, outcome.sums.count) == ("interrupted", 3 * BATCH + BATCH // 2)
    wait_until(lambda: all(thread.name != "pyfig-batches" for thread in threading.enumerate()))


def test_errors_are_raised_in_the_order_of_the_batches():
    with pytest.raises(PyfigError, match="batch 3"):  # batch 5 fails sooner
        run_on_threads(ExponentialPlan(pause=0.02, failing=(3, 5)), Stop(samples=10**6), jobs=8)


def test_an_error_beyond_the_stop_is_not_seen():
    assert run_on_threads(ExponentialPlan(failing=(1, 2)), Stop(rel_error=0.9), jobs=4).sums.count == BATCH


def test_a_stuck_batch_does_not_let_the_others_pile_up(monkeypatch):
    monkeypatch.setattr(threads, "MAX_IN_HAND", 5 * LOOK_AHEAD)
    submitted = []

    class CountingPool(ThreadPool):
        def submit(self, batches):
            submitted.extend(batches)
            super().submit(batches)

    plan = ExponentialPlan(pause=0, endless=0)
    run_batches(plan, CountingPool(2, plan, 1), Stop(seconds=0.2), Tally(), lambda *_: None)
    assert 2 * LOOK_AHEAD <= len(submitted) <= 5 * LOOK_AHEAD


def test_a_handful_of_samples_is_not_judged():
    class OneAtATime(ExponentialPlan):
        def batch_size(self, index):
            return 1

    outcome = run_on_threads(OneAtATime(pause=0), Stop(rel_error=100))
    assert outcome.sums.count == outcome.tally.history[0].samples == MIN_JUDGED


def test_the_history_grows_with_the_logarithm_of_the_run():
    history = run_on_threads(ExponentialPlan(pause=0), Stop(samples=2000 * BATCH)).tally.history
    assert 40 < len(history) < 80


def test_background_work_returns_and_raises_as_if_called_directly():
    assert run_in_background(lambda cancel: None) is None
    with pytest.raises(ZeroDivisionError):
        run_in_background(lambda cancel: 1 / 0)


def test_ctrl_c_abandons_background_work_that_ignores_its_flag():
    release, flags = threading.Event(), []

    def deaf(cancel):
        flags.append(cancel)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        release.wait()

    with pytest.raises(KeyboardInterrupt):
        run_in_background(deaf)
    release.set()
    assert flags[0].is_set()
