import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from slpattern.calibration.adjustment.solver import adjust
from slpattern.compute.blas import one_blas_thread


def threads():
    """The most that any BLAS has. OpenCV's may be built without threads."""
    return max((each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"), default=1)


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, user_api="blas"):
        if threads() != 2:
            pytest.skip("this BLAS has no threads that can be set")
        yield


def test_the_solver_has_one_thread_and_gives_the_others_back_even_if_it_fails():
    class Problem:
        @property
        def model(self):
            raise InterruptedError(f"threads: {threads()}")

    with pytest.raises(InterruptedError, match="threads: 1"):
        adjust(Problem(), None)
    assert threads() == 2


def test_the_limit_lasts_until_the_last_caller_leaves():
    with one_blas_thread:
        with one_blas_thread:
            pass
        assert threads() == 1
    assert threads() == 2
