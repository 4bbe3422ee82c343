from concurrent.futures import Future

from nicframe.execution.parallel.pools import Pool
from nicframe.execution.parallel.remote import TaskResult
from nicframe.execution.parallel.task_queue import MAX_TRIES, TaskQueue


class Scripted(Pool):
    """A task with a "k" in it kills its worker, and one with an "s" never ends."""

    size = 1

    def __init__(self):
        self.out, self.submitted = set(), []

    def submit(self, function, task):
        self.submitted.append((task, len(self.out)))
        self.out.add(future := Future())
        if "s" not in task:
            future.set_result(TaskResult(lost=True) if "k" in task else TaskResult(function(task)))
        return future

    def result_of(self, future):
        self.out.remove(future)
        return future.result()


def test_a_lost_task_is_retried_alone_in_parts_while_new_tasks_keep_coming():
    pool, later, ended = Scripted(), list("zyx"), {}
    with TaskQueue(pool, str.upper, lambda task: (task,), split=list) as queue:
        queue.add("ak")
        queue.add("b")
        while queue.unfinished:
            for task, result in queue.poll():
                ended[task] = None if result.lost else result.value
                if later:
                    queue.add(later.pop())
    assert ended == {"k": None} | {task: task.upper() for task in "abxyz"}
    retried = [("a", 0), *[("k", 0)] * (MAX_TRIES - 1)]
    assert pool.submitted[:6] == [("ak", 0), ("b", 1), *retried, ("x", 0)]


def test_only_the_tasks_that_hold_a_worker_count_as_stalled_at_once():
    with TaskQueue(Scripted(), str.upper, lambda task: (task,), patience=0.01) as queue:
        queue.add("s1")
        queue.add("s2")
        assert queue.poll() == [("s1", TaskResult(stalled=True))] and queue.unfinished == 1
        queue.drop_unstarted()
        assert not queue.unfinished
