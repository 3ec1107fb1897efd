"""The estimators by name. A new one is a module that defines an `Estimator`, and a line here."""

from ocp.fitting.estimators import discrete, effort, observation, one_step, schnute

ESTIMATORS = {
    "observation": observation.ESTIMATOR,
    "schnute": schnute.ESTIMATOR,
    "one-step": one_step.ESTIMATOR,
    "effort": effort.ESTIMATOR,
}
DISCRETE = {"observation": discrete.ESTIMATOR}
