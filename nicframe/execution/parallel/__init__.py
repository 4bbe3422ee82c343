"""Runs tasks on processes, executors and clusters, for `execution/workers.py` and studies.

`opening.py` picks a `Pool`, and `task_queue.py` feeds it. The shared object is what every task
needs and a worker gets only once: a run's evaluator, or a study's problems.
"""
