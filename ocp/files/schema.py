"""The keys of scenario and model files, and the shape of their values."""

from typing import Annotated, Any, Literal, Union

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from ocp.core.growth import LAWS


def shape(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict) else "<list>" if isinstance(value, list) else "<>"


def _either(expected: str, single: Any, mapping: Any = None, items: Any = None) -> Any:
    """A union chosen by the value's shape, so that an error speaks of the form that was meant."""
    forms = {"<>": single, "<mapping>": mapping, "<list>": items}
    tagged = tuple(Annotated[form, Tag(tag)] for tag, form in forms.items() if form is not None)
    choice = Discriminator(shape, custom_error_type="expected", custom_error_message=expected)
    return Annotated[Union[tagged], choice]  # noqa: UP007


def _scalar(expected: str) -> AfterValidator:
    def check(value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, int | float | str) or value == "":
            raise PydanticCustomError("expected", "{expected}", {"expected": expected})
        return value

    return AfterValidator(check)


_SCALAR = WithJsonSchema({"type": ["number", "string"]})
Formula = Annotated[Any, _scalar("a number or an expression"), _SCALAR]
Text = Annotated[Any, _scalar("text"), _SCALAR]


def _key(description: str, **limits: Any) -> Any:
    """An optional key."""
    return Field(default_factory=lambda: None, description=description, **limits)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_key(cls, data: Any) -> Any:
        """Comes before missing keys, which a misspelt one explains."""
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            known = cls.model_fields
            for key in data:
                if key not in known:
                    raise PydanticCustomError("unknown", "", {"key": key, "known": list(known)})
        return data


Rows: Any = _either("times with values, or a file's path", str, dict[str, Formula])


class Table(_Section):
    steps: Rows = _key("Each value holds from its time on. A mapping, or a two-column file.")
    linear: Rows = _key("Interpolated, with its ends held. A mapping, or a two-column file.")
    every: Formula = _key("The table repeats with this period.")


Varying: Any = _either("a number, an expression or a table in time", Formula, Table)


class Range(_Section):
    min: Formula | None = None
    max: Formula | None = None


class Limits(_Section):
    min: Formula
    max: Formula


class FreeEnd(Limits):
    start: Formula = _key("When the horizon starts; 0 by default.")


class Control(_Section):
    min: Varying | None = _key("The lower bound, which may use t.")
    max: Varying | None = _key("The upper bound, which may use t.")
    step: Formula | None = _key("The control is constant for this long.")
    ramp: Formula | None = _key("The largest change per unit of time.")
    initial: Formula | None = _key("Where a ramp starts.")
    values: list[Formula] | None = _key("The only levels allowed.", min_length=1)


class Objective(_Section):
    running: Varying = _key("Integrated over time.")
    final: Formula = _key("In the final states, with t the final time.")


class Tuned(_Section):
    tune: dict[str, Limits] = _key("Free parameters of the rule, each with its range.")
    optimize: dict[str, Any] = _key("The optimum with these keys merged in.")


class OpenAccess(_Section):
    speed: Formula
    initial: Formula


class StockPolicy(Tuned):
    effort: Varying = _key("Effort, in t and x.")
    catch: Varying = _key("The catch that the fleet tries to take, in t and x.")
    escapement: Varying = _key("The stock to hold, or `optimal`.")
    open_access: OpenAccess = _key("dE/dt = speed × profit.")
    F: Varying = _key("Fishing mortality, catch ÷ stock, in t and x.")
    feedback: Text = _key("`optimal`: the rule that `ocp feedback` finds.")
    every: Formula = _key("The rule's value is set this often, and held in between.")
    lag: Formula = _key("With `every`: the rule sees the stock of this long before.")
    change: Formula = _key("With `every`: the largest move, as a share of the last value.")
    previous: Formula = _key("With `change`: the rule's value before the start.")


class SystemPolicy(Tuned):
    """A rule gives each control by its name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Varying]


class Rebuild(_Section):
    target: Formula
    deadlines: list[Formula] = _key("Times by which the stock must be at the target.")


class Spread(_Section):
    cv: Formula


Spreads: Any = _either("`fitted`, or each parameter's {cv: ...}", str, dict[str, Spread])


class Uncertainty(_Section):
    noise: Formula = _key("dx = (growth − h) dt + noise·x dW. A number, or `fitted`.")
    observation: Formula = _key("Each decision sees x·exp(observation × a standard normal draw).")
    parameters: Spreads = _key("Each parameter's coefficient of variation, or `fitted`.")
    limit: Formula = _key("The stock below which risk is counted.")
    runs: Formula = _key("The number of simulations.")
    seed: Formula = _key("The same seed gives the same draws.")


class Covariance(_Section):
    names: list[str]
    matrix: list[list[float]]


class Fit(_Section):
    model_config = ConfigDict(extra="allow")
    covariance: Covariance | None = _key("Of the logarithms of the parameters.")
    joint_covariance: Covariance | None = _key("The same, with the present `biomass` and `F`.")


class _File(_Section):
    format: Literal[1] = _key("The version of this file format.")
    name: Text | None = _key("A title for reports.")
    source: Any = _key("Where each number comes from.")
    parameters: dict[str, Varying] | None = _key("A scenario's add to its model's or replace them.")
    units: dict[str, Text] | None = _key("Labels, by state, control, `time` or `currency`.")


class StockModel(_File):
    growth: Formula = Field(description=f"{', '.join(LAWS)}, or an expression in x and t.")
    catchability: Varying = _key("In x and t; the parameter q by default.")
    fit: Fit | None = _key("How `ocp fit` estimated this model.")


class SystemModel(_File):
    states: dict[str, Varying] = Field(description="Each state's rate of change.", min_length=1)


Horizon: Any = _either("", Formula, FreeEnd, list[Formula])
EndPoint: Any = _either("a number, `free`, or {min: ..., max: ...}", Formula, Range)
Goal: Any = _either("an expression, or {running: ..., final: ...}", Formula, Objective)
Constraints: Any = _either("a list, such as [x >= 100000]", Text, items=list[Text])
Totals: Any = _either("a list, such as [h <= 2000000]", Text, items=list[Text])
_MODEL = "A bundled name, a path relative to this file, or the model itself."


class _Scenario(_File):
    discount: Varying = _key("The continuous rate, which may use t; 0 by default.")
    horizon: Horizon = _key("An end, [start, end], {min, max} for a free end, or inf.")
    constraints: Constraints | None = _key("Inequalities that hold at all times.")
    totals: Totals | None = _key("Conditions on the undiscounted integral of the left side.")
    choose: dict[str, Range | None] | None = _key("Constants that are chosen with the path.")
    uncertainty: Uncertainty | None = _key("Noise and uncertain parameters, for `ocp study`.")


StockSource: Any = _either("a name, a path or a model", str, StockModel)
SystemSource: Any = _either("a name, a path or a model", str, SystemModel)


class StockScenario(_Scenario):
    model: StockSource = Field(description=_MODEL)
    price: Varying = _key("Per unit of catch; may use t and h. Only `ocp advise` needs none.")
    cost: Varying = _key("Per unit of effort; may use t, x and E. It goes with `price`.")
    maximize: Text = _key("`profit`, the default, or `surplus`: the area under price, less cost.")
    effort: Control | None = _key("Limits on effort, whose min is 0 by default.")
    initial: EndPoint = _key("The stock at the start: a value, a range, `free` or `fitted`.")
    terminal: EndPoint | None = _key("The stock at the end: a value, a range, `free` or `initial`.")
    salvage: Formula = _key("The value of the final stock x.")
    policies: dict[str, StockPolicy] | None = _key("What `ocp study` sets beside the optimum.")
    rebuild: Rebuild | None = _key("A target stock and deadlines, for `ocp study`.")


EndPoints: Any = _either("a mapping, written {state: value}", str, dict[str, EndPoint])


class SystemScenario(_Scenario):
    model: SystemSource = Field(description=_MODEL)
    controls: dict[str, Control | None] = Field(description="Each control's limits.", min_length=1)
    maximize: Goal = _key("The objective, unless `minimize` is given.")
    minimize: Goal = _key("The objective, unless `maximize` is given.")
    initial: EndPoints = _key("Each state at the start: a value, a range or `free`.")
    terminal: EndPoints | None = _key("Conditions on final states, or on expressions of them.")
    policies: dict[str, SystemPolicy] | None = _key("What `ocp study` sets beside the optimum.")


KEYWORDS = frozenset(
    key
    for section in list(globals().values())
    if isinstance(section, type) and issubclass(section, _Section)
    for key in section.model_fields
)


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ocp scenario",
        **TypeAdapter(StockScenario | SystemScenario).json_schema(),
    }
