"""Jobs on this machine."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .children import Children, needs_child
from .jobs import Job, Report, perform


class LocalCrew:
    """Runs ``count`` jobs at once, each in a child process. With one, the suite's own code runs in this process."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._children = Children(single_threaded=count > 1)
        self._minders = ThreadPoolExecutor(count)

    def capacity(self) -> int:
        return self._count

    def start(self, job: Job, seconds: float | None, when_done: Callable[[Callable[[], Report]], None]) -> None:
        if self._count == 1 and not needs_child(job, seconds):
            report = perform(job)
            when_done(lambda: report)
        else:
            future = self._minders.submit(self._children.run, job, seconds)
            future.add_done_callback(lambda done: when_done(done.result))

    def close(self) -> None:
        self._children.close()
        self._minders.shutdown(cancel_futures=True)
