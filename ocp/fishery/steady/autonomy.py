"""What a steady state is made of, and what it needs: a problem that does not change with time."""

from collections.abc import Iterator

from ocp.core.expression import Expr, evaluate, names
from ocp.core.scenario import Scenario


def require_autonomous(scenario: Scenario) -> None:
    for choice in scenario.choices:
        cause = f"Only a path can choose {choice.name}, and a steady state needs its value."
        fix = f"Give one with --set choose=null --set parameters.{choice.name}=VALUE."
        raise scenario.error("choose", cause, fix)
    for key, expr in _parts(scenario):
        if "t" in names(expr):
            raise scenario.error(
                key,
                "This changes with time, itself or through a parameter, so there is no steady "
                "state.",
                "Hold it constant with --set, or use `ocp solve` for the path through time.",
            )
    if (discount := evaluate(scenario.discount, scenario.parameters)) < 0:
        cause = f"At a rate of {discount:g} the value of any steady profit has no limit."
        raise scenario.error("discount", cause, "Use 0 or more.")


def _parts(scenario: Scenario) -> Iterator[tuple[str, Expr]]:
    if stock := scenario.stock:
        yield from {"model.growth": stock.growth, "model.catchability": stock.catchability}.items()
        yield from {"price": stock.price, "cost": stock.cost}.items()
    yield from ((f"model.states.{state.name}", state.rate) for state in scenario.states)
    yield from {scenario.sense: scenario.running, "discount": scenario.discount}.items()
    for control in scenario.controls:
        key = "effort" if stock else f"controls.{control.name}"
        bounds = {f"{key}.min": control.lower, f"{key}.max": control.upper}
        yield from ((key, bound) for key, bound in bounds.items() if bound is not None)
    yield from (("constraints", constraint.slack) for constraint in scenario.constraints)


def symbols(scenario: Scenario) -> dict[str, str]:
    """The symbol of each state and then each control, by name."""
    return {s.name: s.symbol for s in scenario.states} | {
        c.name: c.symbol for c in scenario.controls
    }
