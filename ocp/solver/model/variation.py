"""How finely time must be cut to follow the data, such as seasons or a brief pulse."""

import numpy as np

from ocp.core.expression import Array, Name, evaluate, walk
from ocp.solver.problem import Problem

SAMPLES = 2**15 + 1  # a feature narrower than this share of the horizon can go unseen
SAG = 0.04  # a panel's second difference as a share of the signal's range: 17 panels to a sine


class Variation:
    """Counts panels: stretches of time over which every datum is nearly a straight line."""

    def __init__(self, problem: Problem, dates: Array, controls: Array) -> None:
        signals = [expr for expr in problem.expressions if Name("t") in walk(expr)]
        times = np.linspace(dates[0], dates[-1], SAMPLES if signals else 3)
        values = problem.generic_values(controls.tolist()) | {"t": times}
        bend = np.zeros(len(times) - 2)
        for signal in (evaluate(expr, values) for expr in signals):
            spread = np.ptp(signal) + 1e-6 * np.abs(signal).max()
            bend = np.fmax(bend, np.abs(np.diff(signal, 2)) / spread)
        pieces = np.searchsorted(dates, times[1:-1], "right")
        near_edge = np.minimum(dates[pieces] - times[1:-1], times[1:-1] - dates[pieces - 1])
        bend[near_edge < 1.01 * (times[1] - times[0])] = 0  # pieces already follow jumps
        self.times = times - dates[0]
        self.counts = np.cumsum(np.concatenate([[0], np.sqrt(bend / SAG), [0]]))

    def until(self, times: Array) -> Array:
        """The panels between the start and each time."""
        return np.asarray(np.interp(times, self.times, self.counts))

    def cuts(self, panels: float) -> Array:
        """Times that lie this many panels apart."""
        marks = np.arange(panels, self.counts[-1], panels)
        return np.asarray(np.interp(marks, self.counts, self.times))
