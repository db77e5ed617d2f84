"""Work on threads comes back in order, and stops when it is no longer wanted."""

import subprocess
import sys
import threading

import pytest

from apspstore.base.threads import in_order


def test_results_keep_their_order_when_a_later_job_ends_first(two_threads):
    second_is_done = threading.Event()

    def work(job):
        assert job or second_is_done.wait(60)
        second_is_done.set()
        return job

    assert list(in_order(work, range(50))) == list(range(50))


def test_an_error_reaches_the_caller_and_ends_the_pass(two_threads):
    started, before = [], set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        list(in_order(lambda job: started.append(job) or 1 / (job - 3), range(1000)))
    assert len(started) < 10
    assert set(threading.enumerate()) <= before


def test_large_results_are_made_one_at_a_time(two_threads):
    threads = set(in_order(lambda _: threading.current_thread(), range(9), result_bytes=10**9))
    assert threads == {threading.current_thread()}


def test_a_pass_while_python_exits():
    code = (
        "import atexit; from apspstore.base.threads import in_order;"
        "atexit.register(lambda: print(sum(in_order(abs, range(9)))))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "36"
