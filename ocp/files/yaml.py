"""YAML as plain data, with the line of each key.

The data is built from the parser's events, so that depth and size are limited as they are read,
no tag can construct anything, and a comma inside a number can be told from one between items.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from ocp.core.errors import InputError, Place
from ocp.files.numbers import ambiguous_comma, parse_number
from ocp.files.tokens import quoted

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_ITEMS = 100_000

KeyPath = tuple[str, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\x85\u2028\u2029", "   \n\n\n", "\u200b\ufeff\f")
_TABS = "The file is indented with both tabs and spaces: use spaces alone."
_SYNTAX = (
    "Check the indentation and brackets, put a space after each colon, "
    "and put quotes around text that holds a colon."
)


def parse_yaml(text: str, place: Place) -> tuple[Any, dict[KeyPath, int]]:
    """The data, whose keys are all text, and the line of each key. Aliases share one object."""
    is_mixed = "\n\t" in text and "\n " in text
    text = _cleaned(text)
    reader = _Reader(text, place)
    try:
        return reader.document(), reader.lines
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, _TABS if is_mixed else _SYNTAX, place) from None
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        # The scanner lets Python's own errors through for a bad escape or %YAML line.
        line = text.count("\n", 0, error.position) + 1 if hasattr(error, "position") else None
        cause = f"This is not valid YAML: {str(error).partition(chr(10))[0][:100]}."
        raise InputError(cause, "Remove it or retype it.", replace(place, line=line)) from None


def parse_value(text: str, place: Place) -> Any:
    """One value typed on a command line."""
    return parse_yaml(text, place)[0] if text.startswith(tuple("{[\"'")) else _scalar(text)


def _cleaned(text: str) -> str:
    """Without what pasting adds, line for line. A tab is one level of the file's indentation."""
    text = re.sub(r"(?m)^```\w* *$", "", text.translate(_TYPOGRAPHY))
    return text.expandtabs(min([8, *map(len, re.findall(r"(?m)^ +(?=[^\s#])", text))]))


def _scalar(text: str) -> Any:
    number = parse_number(text)
    if number is None:
        return _WORDS.get(text.lower(), text)
    return int(text) if re.fullmatch(r"[-+]?[0-9_]{1,30}", text) else number


def _syntax_error(error: MarkedYAMLError, text: str, fix: str, place: Place) -> InputError:
    """An unclosed bracket or quote is noticed late, so point at where it was opened."""
    unclosed = error.context_mark and re.search("flow [ms]|quoted|simple key", error.context or "")
    mark = error.context_mark if unclosed else error.problem_mark or error.context_mark
    found = text.split("\n")[min(mark.line, text.count("\n"))]
    cause = f"This is not valid YAML: {error.problem} near {quoted(found)}."
    return InputError(cause, fix, replace(place, line=mark.line + 1))


def too_deep(place: Place) -> InputError:
    cause = f"Lists and mappings are nested more than {MAX_DEPTH} deep."
    return InputError(cause, "Flatten them, and let none contain itself.", place)


def too_many(place: Place) -> InputError:
    cause = f"There are more than {MAX_ITEMS:,} items, with every alias written out."
    return InputError(cause, "Use shorter tables or fewer aliases.", place)


class _Reader:
    def __init__(self, text: str, place: Place) -> None:
        self.text, self.origin, self.items = text, place, 0
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, Any] = {}

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, events.NodeEvent) and (value := self.node(event, ())) is not None:
                if data is not None:
                    cause = "A second document begins here."
                    raise InputError(cause, "Keep one in each file.", self.place(event, ()))
                data = value
        return data

    def place(self, event: Any, path: KeyPath) -> Place:
        key = ".".join(path)[:100] or self.origin.key
        return Place(self.origin.file, event.start_mark.line + 1, key)

    def node(self, event: Any, path: KeyPath) -> Any:
        if len(path) > MAX_DEPTH:
            raise too_deep(self.place(event, path[:1]))
        self.count(1, event)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"The alias *{event.anchor} has no finished anchor before it."
                fix = "Define it earlier, and outside itself."
                raise InputError(cause, fix, self.place(event, path))
            return self.anchors[event.anchor]
        value = self.content(event, path)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def count(self, items: int, event: Any) -> None:
        self.items += items
        if self.items > MAX_ITEMS:
            raise too_many(self.place(event, ()))

    def content(self, event: Any, path: KeyPath) -> Any:
        if event.tag and not re.fullmatch(r".*2002:(str|int|float|map|seq)", event.tag):
            cause = f"The tag {quoted(event.tag)} has no meaning here."
            raise InputError(cause, "Remove it.", self.place(event, path))
        if isinstance(event, events.MappingStartEvent):
            return self.mapping(event, path)
        if isinstance(event, events.SequenceStartEvent):
            return self.sequence(event, path)
        return event.value if event.style else _scalar(event.value)

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield event

    def mapping(self, start: Any, path: KeyPath) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for event in self.children():
            key, value = self.key(event, path), next(self.events)
            self.lines[(*path, key)] = event.start_mark.line + 1
            data[key] = self.node(value, (*path, key))
            if start.flow_style:
                self.refuse_split_expression(value, (*path, key))
                if data[key] is None and (joined := self.joined_by_comma(event)):
                    raise ambiguous_comma(joined, self.place(event, path))
        return self.merged(data, start, path) if "<<" in data else data

    def key(self, event: Any, path: KeyPath) -> str:
        if not isinstance(event, events.ScalarEvent):
            fix = "Write each entry as key: value."
            raise InputError("A key is not a word or a number.", fix, self.place(event, path))
        key = str(event.value).strip()
        if first := self.lines.get((*path, key)):
            cause = f"The key {quoted(key)} is repeated: it is also on line {first}."
            raise InputError(cause, "Keep one of them.", self.place(event, (*path, key)))
        return key

    def merged(self, data: dict[str, Any], start: Any, path: KeyPath) -> dict[str, Any]:
        """`<<: *anchor` supplies the keys that the mapping lacks."""
        given = data.pop("<<")
        for base in given if isinstance(given, list) else [given]:
            if not isinstance(base, dict):
                fix = "Write it as <<: *anchor."
                raise InputError("Only a mapping can be merged.", fix, self.place(start, path))
            self.count(len(base), start)
            data |= {key: value for key, value in base.items() if key not in data}
        return data

    def sequence(self, start: Any, path: KeyPath) -> list[Any]:
        data, members = [], []
        for index, event in enumerate(self.children()):
            self.lines[(*path, str(index))] = event.start_mark.line + 1
            data.append(self.node(event, (*path, str(index))))
            if start.flow_style:
                self.refuse_split_expression(event, path)
                members.append(event)
        self.refuse_split_numbers(members[1:], path)
        return data

    def refuse_split_numbers(self, members: list[Any], path: KeyPath) -> None:
        """[2,5,9] and [1990,2005] are lists, but [35,000], [1,500] and [0,5, 2] are in doubt."""
        joins = [self.joined_by_comma(event) for event in members]
        for event, joined in zip(members, joins, strict=True):
            grouped = re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}(\..*)?|.*,0[0-9].*", joined)
            if grouped or (joined and not all(joins) and "." not in joined):
                raise ambiguous_comma(joined, self.place(event, path))

    def joined_by_comma(self, event: Any) -> str:
        """The digits on both sides, if only a comma parts this item from the one before."""
        at = event.start_mark.index
        before = re.search(r"[0-9][0-9.]*,\Z", self.text[max(at - 20, 0) : at])
        after = re.match(r"[0-9][0-9.]*", self.text[at : at + 20])
        return before[0] + after[0] if before and after else ""

    def refuse_split_expression(self, event: Any, path: KeyPath) -> None:
        is_bare = isinstance(event, events.ScalarEvent) and not event.style
        cut = is_bare and self.text.startswith(",", event.end_mark.index)
        if cut and event.value.count("(") > event.value.count(")"):
            cause = f"Inside {{ }} or [ ], the comma after {quoted(event.value)} ends the item."
            raise InputError(cause, "Put quotes around the expression.", self.place(event, path))
