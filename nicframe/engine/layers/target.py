"""The layer for `target`: the run ends after the batch in which a feasible value is that good."""

from __future__ import annotations

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.engine.layers.layer import Layer
from nicframe.engine.main_search import Answer
from nicframe.engine.spec import RunSpec
from nicframe.engine.stop import TARGET_REACHED, Stop
from nicframe.evaluation.evaluations import Evaluations

MISSED = "The target was not reached."


class Target(Layer):
    name = "target"

    @staticmethod
    def is_needed(spec: RunSpec) -> bool:
        """One lucky draw proves nothing, so under noise the noisy ending tests the target."""
        return spec.target is not None and not spec.problem.noisy

    def _is_reached(self) -> bool:
        main = self.main
        assert main.spec.target is not None
        return main.recorder.standing <= (0.0, main.spec.target * main.problem.signs[0])

    def record(self, x: Array, evaluations: Evaluations) -> Population:
        rows = self.inner.record(x, evaluations)
        if self._is_reached():
            self.main.stopped = self.main.stopped or TARGET_REACHED
        return rows

    def end_generation(self) -> Stop | None:
        return TARGET_REACHED if self._is_reached() else self.inner.end_generation()

    def answer(self) -> Answer:
        answer = self.inner.answer()
        return answer.amended(MISSED) if self.main.stopped and not self._is_reached() else answer
