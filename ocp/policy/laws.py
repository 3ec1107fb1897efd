"""Every kind of rule as one thing, a control law: regimes that set the controls by expressions.

For a stock x with growth F, catchability q and profit π, the effort E is, within its bounds:

    quota h          E = h/(q·x)
    mortality f      E = f/q
    escapement S     least if x < S, greatest if x > S, and (F − dS/dt)/(q·x) on S   (Reed 1979)
    open access      dE/dt = speed·π                                                 (Smith 1968)

A regime lasts while its `margin`, the distance to its boundary, is positive. Then the one with the
largest margin takes over. A regime that holds something on a level is left only once it is `BAND`
away, so that rounding cannot make it chatter.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ocp.core.calculus import derivative
from ocp.core.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Lookup,
    Name,
    Number,
    call,
    evaluate,
    substitute,
    walk,
)
from ocp.core.policies import (
    Escapement,
    Feedback,
    Mortality,
    OpenAccess,
    OptimalFeedback,
    Periodic,
    Quota,
    Rule,
)
from ocp.core.scenario import Control, Scenario, Stock
from ocp.policy.level import optimal_level

X = Name("x")
BAND = 1e-10  # as a share of the level
TINY = 1e-300  # keeps a divisor above zero
OVERSHOOT = 0.5826  # −ζ(½)/√(2π): how far a random walk passes a level, in steps' deviations

# Names with a space cannot be a user's.
FLEET = "fleet size"  # open-access effort, before its bounds
PROFIT = "running value"
ALIVE = "stock alive"  # 1, and 0 once the stock has collapsed
LEVEL, HOLDING = "escapement level", "holding effort"
STEP, NOISE = "time step", "noise level"


@dataclass(frozen=True)
class Regime:
    controls: Mapping[str, Expr]  # by symbol and within bounds, after what they are made from
    entry: Expr = ZERO  # the fleet's rate of change
    margin: Expr = ONE


@dataclass(frozen=True)
class Decision:
    """What a periodic rule sets, by the name under which it is held, and when. See `Periodic`."""

    values: Mapping[str, Expr]
    timing: Periodic


@dataclass(frozen=True)
class Law:
    """`stepped` does the work of all `regimes` for an integrator with a fixed `STEP`."""

    regimes: tuple[Regime, ...]
    stepped: Regime
    fleet: Expr | None = None  # its first value, under open access
    switches: tuple[float, ...] | None = None  # where a plan jumps; None reads its expressions
    decision: Decision | None = None

    @property
    def is_tabulated(self) -> bool:
        """Whether a control is read from a grid, so that it is neither smooth nor exact."""
        exprs = self.stepped.controls.values()
        return any(isinstance(node, Lookup) for expr in exprs for node in walk(expr))


def tuned_name(name: str) -> str:
    return f"tuned {name}"


def bind(expr: Expr, values: Mapping[str, float]) -> Expr:
    """`expr` with these values put in, and what is then constant worked out."""
    if isinstance(expr, Name) and expr.name in values:
        return Number(float(values[expr.name]))
    if not isinstance(expr, Call):
        return expr
    bound = Call(expr.function, tuple(bind(arg, values) for arg in expr.args))
    constant = all(isinstance(arg, Number) for arg in bound.args)
    return Number(float(evaluate(bound, {}))) if constant else bound


def law_of(scenario: Scenario, rule: Rule, tuned: Collection[str] = ()) -> Law:
    """The law of `rule`, with each free parameter left as its `tuned_name`.

    What a manager sets (the rule's own expressions and the bounds) takes the scenario's parameter
    values here and for good. The biology keeps its names, so that it can be drawn at random.
    """

    def decided(expr: Expr) -> Expr:
        free = substitute(expr, {name: Name(tuned_name(name)) for name in tuned})
        return bind(free, scenario.parameters)

    if isinstance(rule, Periodic):
        values, held = _held(rule.rule)
        limits = (limit and decided(limit) for limit in (rule.change, rule.previous))
        timing = Periodic(rule.rule, rule.every, rule.lag, *limits)
        decision = Decision({name: decided(expr) for name, expr in values.items()}, timing)
        return replace(law_of(scenario, held), decision=decision)
    assert not isinstance(rule, OptimalFeedback), "it is found first, and given as a `Feedback`"
    if isinstance(rule, Feedback):
        wanted = {each: decided(rule.controls[each.name]) for each in scenario.controls}
        return single({c.symbol: _clipped(e, *_bounds(scenario, c)) for c, e in wanted.items()})
    stock = scenario.stock
    assert stock is not None, "files allows these rules for one stock only"
    lower, upper = _bounds(scenario, scenario.controls[0])
    match rule:
        case Quota(catch):
            return _quota(stock, decided(catch), lower, upper)
        case Mortality(rate):
            return single({"E": _clipped(_effort_for(stock, decided(rate) * X), lower, upper)})
        case OpenAccess(speed, initial):
            return _open_access(decided(speed), decided(initial), lower or ZERO, upper)
        case Escapement(level):
            if upper is None:
                cause = "An escapement rule fishes at full effort, but effort has no maximum."
                raise scenario.error("effort", cause, "Add effort: {max: ...}.")
            if level is None:
                return _escapement(stock, *optimal_level(scenario), lower or ZERO, upper)
            level = decided(level)
            return _escapement(stock, level, derivative(level, "t"), lower or ZERO, upper)


def _held(rule: Rule) -> tuple[dict[str, Expr], Rule]:
    """The rule's expressions by new names, and the rule with those names in their place."""
    match rule:
        case Quota(value) | Mortality(value):
            return {"held value": value}, type(rule)(Name("held value"))
    assert isinstance(rule, Feedback)
    values = {f"held {name}": value for name, value in rule.controls.items()}
    return values, Feedback({name: Name(f"held {name}") for name in rule.controls})


def single(controls: Mapping[str, Expr]) -> Law:
    """A law with one regime."""
    return Law((Regime(controls),), Regime(controls))


def _bounds(scenario: Scenario, control: Control) -> tuple[Expr | None, Expr | None]:
    lower, upper = control.lower, control.upper
    return lower and bind(lower, scenario.parameters), upper and bind(upper, scenario.parameters)


def _clipped(expr: Expr, lower: Expr | None, upper: Expr | None) -> Expr:
    expr = call("max", expr, lower) if lower else expr
    return call("min", expr, upper) if upper else expr


def _effort_for(stock: Stock, catch: Expr) -> Expr:
    return catch / call("max", stock.catchability * X, TINY)


def _quota(stock: Stock, catch: Expr, lower: Expr | None, upper: Expr | None) -> Law:
    if upper is None:  # an unlimited fleet would chase a vanished stock with infinite effort
        catch = catch * Name(ALIVE)
    return single({"E": _clipped(_effort_for(stock, catch), lower, upper)})


def _escapement(stock: Stock, level: Expr, slope: Expr, lower: Expr, upper: Expr) -> Law:
    """On the level, the catch is growth less the level's rise, as far as the fleet can take it."""
    holding = _clipped(_effort_for(stock, stock.growth - slope), lower, upper)
    shared, above = {LEVEL: level, HOLDING: holding}, _excess(X, Name(LEVEL))
    regimes = (
        Regime({**shared, "E": Name(HOLDING)}, margin=BAND - call("abs", above)),
        Regime({**shared, "E": lower}, margin=-above),
        Regime({**shared, "E": upper}, margin=above),
    )
    gap = X - Name(LEVEL) + _centring(stock, lower, upper)
    returning = Name(HOLDING) + _effort_for(stock, gap / Name(STEP))
    return Law(regimes, Regime({**shared, "E": _clipped(returning, lower, upper)}))


def _centring(stock: Stock, lower: Expr, upper: Expr) -> Expr:
    """What to add to the stock so that, under noise, a stepped rule switches at the right level.

    Aiming to be back on the level in one step turns the switch into a ramp, whose middle is off
    the level. It is moved back, but by no more than noise overshoots a level that a large fleet
    guards.
    """
    offset = ((lower + upper) / 2 - Name(HOLDING)) * X * (stock.catchability * Name(STEP))
    overshoot = OVERSHOOT * Name(NOISE) * call("sqrt", Name(STEP)) * X + TINY
    return overshoot * call("tanh", offset / overshoot)


def _open_access(speed: Expr, initial: Expr, lower: Expr, upper: Expr | None) -> Law:
    """On a bound the fleet moves with the bound, until profit pulls it away faster."""
    controls = {"E": _clipped(Name(FLEET), lower, upper)}
    entry = speed * Name(PROFIT)
    room = _excess(Name(FLEET), lower)
    leaving = call("max", entry, derivative(lower, "t"))
    pinned = [Regime(controls, leaving, BAND - _excess(Name("E"), lower))]
    if upper:
        room = call("min", room, _excess(upper, Name(FLEET)))
        leaving = call("min", entry, derivative(upper, "t"))
        pinned.insert(0, Regime(controls, leaving, BAND - _excess(upper, Name("E"))))
    free = Regime(controls, entry, room)
    return Law((free, *pinned), free, initial)


def _excess(a: Expr, b: Expr) -> Expr:
    """How far `a` is above `b`, with no units."""
    return (a - b) / (call("abs", a) + call("abs", b) + TINY)
