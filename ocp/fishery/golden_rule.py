"""The golden rule of one stock x (Clark and Munro 1975; Clark 1990, Mathematical Bioeconomics).

A catch h takes the effort E = h/(q·x) and earns m·h, where m = price − cost/(q·x) is the margin.
One more unit of catch earns λ = m + h·∂m/∂h, the shadow price. With growth F and discount rate δ,

    G(x, t) = λ·(F′ − δ) + h·∂m/∂x + ∂λ/∂t,    at h = F,

is the gain from holding one more unit of stock for a unit of time. The best stock is where G falls
through zero. Where profit is linear in effort, λ = m and that root is the singular stock. Clark's
form of the rule is G/λ, which has a pole where the margin vanishes.
"""

from ocp.core.calculus import derivative
from ocp.core.expression import ZERO, Expr, Name, names, substitute
from ocp.core.scenario import Scenario, Stock

x, h = Name("x"), Name("h")


def is_linear(stock: Stock) -> bool:
    """Whether profit is proportional to effort."""
    return not names(stock.price, stock.cost) & {"h", "E"}


def margin(stock: Stock) -> Expr:
    """m, in x, h and t."""
    per_effort = stock.catchability * x
    mean_price = stock.surplus / h if stock.surplus else stock.price
    return mean_price - substitute(stock.cost, {"E": h / per_effort}) / per_effort


def shadow_price(stock: Stock) -> Expr:
    """λ, in x, h and t."""
    return margin(stock) if is_linear(stock) else margin(stock) + h * derivative(margin(stock), "h")


def terms(stock: Stock, discount: Expr, catch: Expr) -> list[Expr]:
    """The terms of G, with `discount` for δ and `catch` for h."""
    price, return_on_stock = shadow_price(stock), derivative(stock.growth, "x") - discount
    parts = price * return_on_stock, h * derivative(margin(stock), "x"), derivative(price, "t")
    return [substitute(part, {"h": catch}) for part in parts]


def linear_terms(scenario: Scenario) -> list[Expr]:
    """The terms of G, in x and t. Raises `InputError` unless there can be a singular stock."""
    stock = scenario.stock
    if stock is None:
        cause = "Only a scenario for one stock has a singular stock."
        raise scenario.error("model", cause, "Give the model as `growth` and `parameters`.")
    if not is_linear(stock):
        key = "price" if "h" in names(stock.price) else "cost"
        cause = "There is no singular stock when price depends on catch or cost on effort."
        raise scenario.error(key, cause, "Leave h out of `price` and E out of `cost`.")
    return terms(stock, scenario.discount, stock.growth)


def golden_rule(scenario: Scenario) -> Expr:
    """G, in x and t, where profit is linear in effort."""
    return sum(linear_terms(scenario), start=ZERO)
