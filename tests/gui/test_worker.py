import threading

import pytest
from PyQt6.QtWidgets import QPushButton
from slpattern_gui.widgets.job_bar import JobBar
from slpattern_gui.worker import Worker

import slpattern as sl


@pytest.fixture
def worker(qtbot):
    worker = Worker()
    yield worker
    assert worker.shut_down(10)


def test_work_is_on_another_thread_and_its_result_on_the_windows(worker, qtbot):
    threads = []
    worker.run(
        lambda job: threading.get_ident(), lambda other: threads.extend([other, threading.get_ident()])
    )
    qtbot.waitUntil(lambda: bool(threads))
    assert threads[0] != threads[1] == threading.get_ident()


def test_only_the_newest_job_waits_in_a_lane(worker, qtbot):
    results = []
    for number in range(5):
        worker.run(lambda job, number=number: number, results.append, lane="preview")
    qtbot.waitUntil(lambda: not worker.busy("preview"))
    assert results == [0, 4]


@pytest.mark.parametrize(
    ("error", "message"),
    [(sl.InputError("the file is empty"), "The file is empty."), (KeyError("x"), "KeyError")],
)
def test_an_error_becomes_a_message(worker, qtbot, error, message):
    def fail(job):
        raise error

    with qtbot.waitSignal(worker.failed) as signal:
        worker.run(fail)
    assert message in signal.args[0]


def test_cancel_stops_a_job_that_reports_progress(user):
    ended, results = threading.Event(), []

    def endless(job):
        try:
            while True:
                job.progress(1, 4)
                job.wait(0.01)
        finally:
            ended.set()

    user.settle()
    user.session.worker.run(endless, results.append, title="Counting")
    bar = user.window.findChild(JobBar)
    user.wait(lambda: bar.title.text() == "Counting" and bar.bar.value() * 4 == bar.bar.maximum() > 0)
    user.click("Cancel")
    user.wait(lambda: ended.is_set() and not bar.isVisible())
    assert not results and not user.error


def test_the_compiler_starts_with_the_window_and_shows_its_progress(user, monkeypatch):
    started = threading.Event()
    monkeypatch.setattr("slpattern_gui.window.start_compiling", started.set)
    monkeypatch.setattr("slpattern_gui.widgets.job_bar.compiling_progress", lambda: (1, 4))
    user.start()
    bar = user.window.findChild(JobBar)
    user.wait(lambda: started.is_set() and "Preparing the decoder" in bar.title.text())
    assert bar.isVisible() and bar.bar.value() * 4 == bar.bar.maximum() > 0


def test_work_that_waits_for_the_compiler_can_be_cancelled(user, photo_files, monkeypatch):
    monkeypatch.setattr("slpattern_gui.shots.compiled", threading.Event())
    monkeypatch.setattr("slpattern_gui.shots.compiling_progress", lambda: (1, 4))
    monkeypatch.setattr("slpattern_gui.widgets.job_bar.compiling_progress", lambda: (1, 4))
    user.drop(photo_files[0], settle=False)
    bar, page = user.window.findChild(JobBar), user.window.page
    user.wait(lambda: page.busy and "Preparing the decoder" in bar.title.text())
    user.wait(lambda: bar.findChild(QPushButton).isVisible())
    user.click("Cancel")
    assert user.button("Open images…").isEnabled()
    assert user.session.worker.shut_down(600)
    user.settle()
    assert page.list.count() == 0
