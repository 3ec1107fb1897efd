"""The estimators by name. A new one is a module that defines an `Estimator`, and a line here."""

from ocp.fitting.estimators import discrete, effort, observation, one_step, schnute
from ocp.fitting.estimators.base import Estimator, by_time

STATE_SPACE = Estimator(  # it has a package of its own
    title="the state-space method",
    quantity="log index",
    predict=None,
    abundance=by_time,
    reach=10.0,
    lognormal=True,
)

ESTIMATORS = {
    "observation": observation.ESTIMATOR,
    "state-space": STATE_SPACE,
    "schnute": schnute.ESTIMATOR,
    "one-step": one_step.ESTIMATOR,
    "effort": effort.ESTIMATOR,
}
DISCRETE = {"observation": discrete.ESTIMATOR}
