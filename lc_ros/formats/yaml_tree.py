"""YAML and JSON text as a Value.

The tree is built from the parser's events, because PyYAML's own loader turns `no` into False, forgets lines,
drops duplicate keys and has no limits.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from lc_ros.formats.source import TOO_DEEP, Source
from lc_ros.formats.value import BLANK, Element, Value
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import MAX_NESTING, MAX_VALUES

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TITLE = re.compile(r"\A(?:(?:#.*|[^\n#:{\[][^\n:{\[]*)?\n){1,20}(?=version *:)", re.IGNORECASE)
_SURROGATES = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)  # JSON has them, YAML not
_NOTHING = {"": BLANK, "~": None, "null": None, "Null": None, "NULL": None}
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "seq", "map"))}


def parse_yaml(source: Source) -> Value:
    text = _TITLE.sub(lambda title: "\n" * title[0].count("\n"), source.text)
    if text.lstrip().startswith("{"):  # JSON, which may be indented with tabs
        text = _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))
    try:
        root = _Builder(source, yaml.parse(text, _LOADER)).root()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(source, error) from None
    except (yaml.YAMLError, ValueError) as error:
        raise source.error(None, f"is not YAML ({str(error).splitlines()[0]}); save it as UTF-8 text") from None
    return Value(data=root.data, file=source.file, line=root.line)


def _syntax_error(source: Source, error: Any) -> ModelError:
    lines = source.text.rstrip().split("\n")
    line = error.problem_mark.line + 1
    if "nesting depth" in error.problem:  # libyaml looks far enough ahead to meet its own, higher limit first
        return source.error(line, TOO_DEEP)
    if line > len(lines) or (line == len(lines) and error.problem_mark.column >= len(lines[-1])):
        line, fix = len(lines), "close every bracket and quote, or check whether the file is cut off"
    elif "\t" in lines[line - 1]:
        fix = "use spaces, not tabs"
    elif lines[line - 1].lstrip().startswith("`"):
        fix = "remove the Markdown around the text"
    elif any(text.lstrip().startswith("//") for text in lines[:line]):
        fix = "start a comment with #, not //"
    else:
        fix = "check the indentation, colons, brackets and quotes up to here"
    context = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    language = "JSON" if source.suffix.endswith("json") else "YAML"
    return source.error(line, f"not valid {language}: {error.problem}{context}; {fix}")


class _Builder:
    def __init__(self, source: Source, events: Iterator[Any]) -> None:
        self._source = source
        self._events = events
        self._anchors: dict[str, tuple[Element, int]] = {}  # with the number of values that each stands for
        self._count = 0

    def root(self) -> Element:
        root = Element(data=BLANK, line=1)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                document = self._node(event, 0)
                if root.data is BLANK:
                    root = document
                elif document.data is not BLANK:
                    raise self._source.error(document.line, "a second document starts here; remove the `---` above")
        return root

    def _node(self, event: Any, depth: int) -> Element:
        line = event.start_mark.line + 1
        if depth > MAX_NESTING:
            raise self._source.error(line, TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._source.error(line, f"the alias {shown(str(event.anchor))} has no anchor; define it above")
            node, size = self._anchors[event.anchor]
            self._grow(size, line)
            return Element(data=node.data, line=line)
        if event.tag not in _TAGS:
            raise self._source.error(line, f"the tag {shown(event.tag)} has no meaning here; remove it")
        before = self._count
        self._grow(1, line)
        data: object
        if isinstance(event, yaml.ScalarEvent):
            data = event.value if event.style or event.tag else _NOTHING.get(event.value, event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            data = list(self._children(depth))
        else:
            data = self._mapping(depth)
        node = Element(data=data, line=line)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - before
        return node

    def _grow(self, size: int, line: int) -> None:
        self._count += size
        if self._count > MAX_VALUES:
            raise self._source.error(
                line, f"holds more than the limit of {MAX_VALUES} values, aliases expanded; use `defaults` for repeats"
            )

    def _children(self, depth: int) -> Iterator[Element]:
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield self._node(event, depth + 1)

    def _mapping(self, depth: int) -> dict[str, Element]:
        mapping: dict[str, Element] = {}
        children = self._children(depth)
        for key, line in children:
            if not isinstance(key, str):
                raise self._source.error(line, "a key must be a name; put it in quotes")
            if key in mapping:
                raise self._source.error(
                    line, f"the key {shown(key)} is given twice, first on line {mapping[key].line}; remove one"
                )
            mapping[key] = Element(data=next(children).data, line=line)
        if "<<" not in mapping:
            return mapping
        merge = mapping.pop("<<")
        inherited: dict[str, Element] = {}
        for other, line in reversed(merge.data) if isinstance(merge.data, list) else [merge]:
            if not isinstance(other, dict):
                raise self._source.error(line, "`<<` merges only mappings; give it the alias of one")
            inherited.update(other)
        return inherited | mapping
