"""The schema's findings, in words that say what to mend."""

from typing import Any

from pydantic import ValidationError

from ocp.core.errors import InputError, suggestion
from ocp.files.scenarios.document import Document
from ocp.files.schema import StockModel, StockScenario, SystemModel, SystemScenario
from ocp.files.tokens import quoted

_EXPECTED = {
    "dict_type": "a mapping, written {key: value}",
    "model_type": "a mapping, written {key: value}",
    "list_type": "a list, written [a, b]",
    "string_type": "text",
    "float_type": "a number",
    "too_short": "at least one entry",
    "literal_error": "1, the only format that this version of ocp reads",
}
_EXAMPLES = {
    "model": "model: yellowfin-schaefer",
    "growth": "growth: logistic",
    "price": "price: 1000",
    "cost": "cost: 10000",
    "effort": "effort: {max: 35000}",
    "controls": "controls: {u: {min: 0, max: 1}}",
    "initial": "initial: 150000 for one stock, or initial: {x: 18, y: 14} for a system",
}
_BELONGS = (
    (StockScenario, "It belongs at the top of a scenario whose model has `growth`."),
    (SystemScenario, "It belongs at the top of a scenario whose model has `states`."),
    (StockModel, "It belongs under `model`, in a model of one stock."),
    (SystemModel, "It belongs under `model`, in place of `growth`."),
)


def validate(document: Document) -> None:
    try:
        (SystemScenario if document.is_system else StockScenario).model_validate(document.data)
    except ValidationError as error:
        findings = error.errors(include_url=False)
        raise _explained(document, min(findings, key=lambda f: f["type"] == "missing")) from None
    if not document.is_system and ("price" in document.data) != ("cost" in document.data):
        raise missing(document, "cost" if "price" in document.data else "price")


def missing(document: Document, key: str) -> InputError:
    return _explained(document, {"loc": [key], "type": "missing"})


def _explained(document: Document, finding: Any) -> InputError:
    path = [str(part) for part in finding["loc"] if part not in ("<>", "<mapping>", "<list>")]
    key, kind = ".".join(path), finding["type"]
    if kind == "unknown":
        name, known = finding["ctx"]["key"], finding["ctx"]["known"]
        cause = f"{quoted(name)} is not a key here."
        return document.error(".".join([*path, name]), cause, _instead(name, known, path))
    example = _EXAMPLES.get(key.removeprefix("model."))
    as_in = f", as in {example}." if example else "."
    if kind == "missing":
        return document.error(key, f"The key '{path[-1]}' is missing.", f"Add it{as_in}")
    expected = _EXPECTED.get(kind, finding["msg"])
    return document.error(key, f"Found {_found(finding['input'])}.", f"Give {expected}{as_in}")


def _instead(name: str, known: list[str], path: list[str]) -> str:
    if ":" in name:
        return "Put a space after the colon."
    homes = [home for section, home in _BELONGS if name in section.model_fields]
    return homes[0] if homes and path in ([], ["model"]) else suggestion(name[:80], known)


def _found(value: Any) -> str:
    if value is None or value == "":
        return "no value"
    if isinstance(value, dict | list):
        return f"{'a' if value else 'an empty'} {'list' if isinstance(value, list) else 'mapping'}"
    return quoted(value)
