"""What a column holds, going by its name in English or Spanish."""

import re
import unicodedata
from itertools import pairwise

# In order of precedence: "catch rate" is an index, and "fishing days per year" is effort.
_WORDS = {
    "index": "cpue cpdf lpue cpued index indices indice abundance abundancia survey crucero",
    "catch": "catch catches captura capturas landing landings desembarque desembarques "
    "desembarco desembarcos yield harvest removals",
    "effort": "effort esfuerzo days dias trips viajes hooks anzuelos sets lances hours horas",
    "quarter": "quarter quarters qtr trimestre trim",
    "month": "month months mes meses",
    "time": "year years yr ano anos anio anno time tiempo date fecha period periodo season "
    "temporada",
}
ROLES = {role: frozenset(words.split()) for role, words in _WORDS.items()}
_LETTERS = {"t": "time", "q": "quarter", "c": "catch", "e": "effort", "u": "index", "i": "index"}
_SPREAD = frozenset(["cv", "se", "sd", "stderr", "error", "var", "variance", "lower", "upper"])
_OTHER = _SPREAD | {"log", "ln", "ci", "price", "precio", "cost", "costo", "value", "valor"}
_PLAIN = {"total", "totales", "annual", "anual", "fishing", "pesca", "de", "of", "in", "en"}
_PLAIN |= {"t", "mt", "kt", "kg", "ton", "tons", "tonnes", "toneladas"}
_CALENDAR = ROLES["time"] | ROLES["quarter"] | ROLES["month"]


def words(name: str) -> list[str]:
    """The words of a name, with no accents, letter case or units in brackets."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    bare = re.split(r"[(\[]", letters)[0].replace("/", " per ")
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).casefold())


def role(name: str) -> str | None:
    """`time`, `quarter`, `month`, `catch`, `effort`, `index` or None."""
    parts = words(name)
    if re.fullmatch(r"a[^a-z]{1,2}o", name.casefold()):  # año, in whichever code page
        return "time"
    if len(parts) == 1 and parts[0] in _LETTERS:
        return _LETTERS[parts[0]]
    if _OTHER.intersection(parts):
        return None
    found = next((role for role, known in ROLES.items() if known.intersection(parts)), None)
    if found == "catch" and _is_rate(parts):
        return "index"
    if found in ("quarter", "month") and ROLES["time"].intersection(parts):
        return "time"
    return found


def is_plain(name: str) -> bool:
    """Whether the name is its role's word and no more: `Total catch`, but not `Catch by Peru`."""
    parts = [word for word in words(name) if word not in _PLAIN]
    return len(parts) == 1 and len(parts[0]) > 1


def is_spread(name: str) -> bool:
    """Whether the name suggests the error of a measurement."""
    return bool(_SPREAD.intersection(words(name)))


def _is_rate(parts: list[str]) -> bool:
    divisors = {after for word, after in pairwise(parts) if word in ("per", "por")}
    return bool(divisors - _CALENDAR or {"rate", "tasa"}.intersection(parts))
