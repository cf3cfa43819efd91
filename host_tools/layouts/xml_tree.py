"""XML whose elements know their line, read with no entity and nothing from outside the file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException  # type: ignore[import-untyped,unused-ignore]
from defusedxml import ElementTree as SafeTree

from host_tools.layouts.layout import FURTHEST_M
from host_tools.layouts.refusal import DEEPEST, MOST_PARTS, Refusal, shown

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>")
_NUMBER = re.compile(r"[+-]?([0-9]{1,20}(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_LONGEST_NAMESPACE = 500  # The parser repeats it in every tag.


@dataclass(eq=False, slots=True)
class Element:
    tag: str  # bare in the root's namespace, and "{namespace}tag" in any other
    attributes: dict[str, str]
    line: int
    namespace: str
    children: list["Element"] = field(default_factory=list)

    def fail(self, cause: str) -> NoReturn:
        name = f" {shown(self.get('id'))}" if self.get("id") else ""
        raise Refusal(f"{self.tag}{name}: {cause}", self.line)

    def get(self, key: str) -> str:
        return self.attributes.get(key, "").strip()

    def all(self, path: str) -> list["Element"]:
        """Those at a path such as "ocsElements/*/trainDetector"."""
        found = [self]
        for tag in path.split("/"):
            found = [child for each in found for child in each.children if tag in ("*", child.tag)]
        return found

    def walk(self) -> Iterator["Element"]:
        waiting = [self]
        while waiting:
            yield (element := waiting.pop())
            waiting += reversed(element.children)

    def number(self, key: str, written: str | None = None) -> float:
        written = self.get(key) if written is None else written
        if not written:
            self.fail(f"{key} is missing")
        if not _NUMBER.fullmatch(written):
            self.fail(f"{key} should be a number such as 1234.5, and is {shown(written)}")
        return float(written)

    def metres(self, key: str) -> float:
        if abs(value := self.number(key)) > FURTHEST_M:
            self.fail(f"{key} should be within 10,000 km of zero, and is {shown(self.get(key))}")
        return round(value, 3)

    def flag(self, key: str) -> bool | None:
        return {"true": True, "1": True, "false": False, "0": False}.get(self.get(key).lower())


class _Builder:
    def __init__(self) -> None:
        self.parser = SafeTree.XMLParser(target=self)
        self._expat = self.parser.parser
        # A default for an attribute multiplies as an entity does.
        self._expat.AttlistDeclHandler = self.refuse_declaration
        self._expat.StartNamespaceDeclHandler = self._check_namespace
        self._open: list[Element] = []
        self.roots: list[Element] = []

    def refuse_declaration(self, *_: object) -> NoReturn:
        cause = "its DOCTYPE declares entities or attributes, which railML never needs"
        raise Refusal(cause, self._expat.CurrentLineNumber)

    def _check_namespace(self, _: str | None, name: str | None) -> None:
        if len(name or "") > _LONGEST_NAMESPACE:
            cause = f"a namespace is longer than {_LONGEST_NAMESPACE} characters"
            raise Refusal(cause, self._expat.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._expat.CurrentLineNumber
        if len(self._open) >= DEEPEST:
            raise Refusal(f"nested more than {DEEPEST} deep", line)
        namespace, _, bare = tag.lstrip("{").rpartition("}")
        own = not self._open or namespace in ("", self._open[0].namespace)
        element = Element(bare if own else tag, attributes, line, "" if self._open else namespace)
        (self._open[-1].children if self._open else self.roots).append(element)
        self._open.append(element)

    def end(self, _: str) -> None:
        self._open.pop()


def parse_xml(text: str) -> Element:
    if text.count("<") > MOST_PARTS:
        raise Refusal(f"more than the limit of {MOST_PARTS:,} tags")
    if declaration := _DECLARATION.match(text):  # It has done its work, and may follow blank lines.
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    builder = _Builder()
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except DefusedXmlException:
        builder.refuse_declaration()
    except SafeTree.ParseError as error:
        if not hasattr(error, "position"):
            raise Refusal(f"not valid XML: {error}") from error
        cause = f"not valid XML: {ErrorString(error.code)}, at column {error.position[1] + 1}"
        raise Refusal(cause, error.position[0]) from error
    return builder.roots[0]
