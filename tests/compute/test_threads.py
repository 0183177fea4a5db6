import multiprocessing
import threading

import pytest

from slpattern.compute.threads import per_thread, run, share_out, start


@pytest.mark.parametrize("threads", [1, 2, 9])
@pytest.mark.parametrize("count", [0, 1, 1000])
def test_shares_cover_the_range_in_order(count, threads):
    shares = share_out(lambda span: list(range(*span)), count, 10, threads)
    assert [number for share in shares for number in share] == list(range(count))


def test_a_helper_works_at_the_same_time_with_scratch_of_its_own():
    both, scratch = threading.Barrier(2, timeout=60), per_thread(object)
    first, second = run([lambda: (both.wait(), scratch())[1]] * 2, threads=2)
    assert first is not second and scratch() in (first, second)


def test_a_helpers_error_reaches_the_caller():
    begun = threading.Event()
    tasks = start([lambda: (begun.set(), 1 / 0)], threads=2)
    begun.wait(60)
    with pytest.raises(ZeroDivisionError):
        tasks.finish()


def count_in_shares():
    assert sum(share_out(lambda span: span[1] - span[0], 100, 1, 2)) == 100


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_gets_helpers_of_its_own():
    count_in_shares()
    child = multiprocessing.get_context("fork").Process(target=count_in_shares)
    child.start()
    child.join(60)
    assert child.exitcode == 0
