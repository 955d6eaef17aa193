"""How each language spells the notation in which `step.txt` and `overall.txt` hold the model.

A line there is a `# comment`, `name = value`, `if test`, `for d below count down to low`, `end` or `return value`.
`v.name` is the viewer's state, constants are in capitals, and arrays count from 0.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Language:
    title: str
    comment: str
    words: Mapping[str, str]
    """Patterns in an expression, and what replaces each."""
    statements: Mapping[str, str]
    """By the line's first word; `new` is the first assignment to a name. An empty one is left out."""
    array: str
    constant: str
    zeros: str
    """Sets the state's array `{0}`, of `TAPS` values."""
    read: str
    """Input number `{}`, from 0."""
    whole_number: str = ""
    """A constant that is an array's length, if that differs from `constant`."""
    names: Callable[[Sequence[str]], str] = json.dumps

    def expression(self, text: str) -> str:
        for pattern, words in self.words.items():
            text = re.sub(pattern, words, text)
        return text

    def remark(self, text: str) -> str:
        """One line of comment. Nothing in `text` can end it, or join the next line to it."""
        text = "".join(letter if letter.isprintable() else " " for letter in text).rstrip()
        return f"{self.comment} {text}".rstrip() + " ." * text.endswith(("\\", "??/"))

    def translate(self, notation: str) -> str:
        return "\n".join(self._lines(notation))

    def _lines(self, notation: str) -> Iterator[str]:
        depth, declared = 0, set()
        for line in notation.splitlines():
            word, _, rest = line.partition(" ")
            depth -= word == "end"
            if word == "#":
                text = self.remark(rest)
            elif word in self.statements:
                parts = rest.removeprefix("d below ").split(" down to ") if word == "for" else [rest]
                text = self.statements[word].format(*map(self.expression, parts))
            else:
                new = not line.startswith("v.") and word not in declared
                text = self.statements["new" if new else "="].format(self.expression(line))
                declared.add(word)
            if text:
                yield "    " * depth + text
            depth += word in ("if", "for")


_BRACES = {"if": "if ({}) {{", "end": "}}", "return": "return {};", "=": "{};"}
_SIGNS = {r"\band\b": "&&", r"\bnot ": "!"}

LANGUAGES = {
    ".py": Language(
        "Python",
        "#",
        {r"\bv\.": "self.", r"\bNAN\b": "nan"},
        {"if": "if {}:", "for": "for d in reversed(range({1}, {0})):", "end": "", "return": "return {}"}
        | {"new": "{}", "=": "{}"},
        array="[{}]",
        constant="{name} = {value}",
        zeros="self.{} = [0.0] * TAPS",
        read="_read(inputs, {})",
        names=lambda names: ascii(list(names)),
    ),
    ".mjs": Language(
        "JavaScript",
        "//",
        {r"\bv\.": "this.", r"\bNAN\b": "NaN", r"\bisfinite\b": "Number.isFinite", " == ": " === ", **_SIGNS},
        _BRACES | {"for": "for (let d = {} - 1; d >= {}; d--) {{", "new": "let {};"},
        array="[{}]",
        constant="const {name} = {value};",
        zeros="this.{} = new Array(TAPS).fill(0.0);",
        read="read(inputs, {})",
    ),
    ".h": Language(
        "C",
        "//",
        {r"\bv\.": "v->", r"\b(?!NAN\b)([A-Z]\w*)": r"TVSQ_\1", r"\b(max|min)\(": r"tvsq_\1(", **_SIGNS},
        _BRACES | {"for": "for (int d = {} - 1; d >= {}; d--) {{", "new": "double {};"},
        array="{{{}}}",
        constant="static const double {name}{brackets} = {value};",
        zeros="for (int d = 0; d < TVSQ_TAPS; d++) v->{}[d] = 0.0;",
        read="inputs[{}]",
        whole_number="enum {{ {name} = {value} }};",
    ),
    ".m": Language(
        "MATLAB",
        "%",
        {r"\bv\.": "viewer.", r"\bNAN\b": "NaN", r"\bpow\(": "power(", r"\band\b": "&&", r"\bnot ": "~"}
        | {r"\[d - 1\]": "(d)", r"\[(\w+)\]": r"(\1 + 1)"},
        {"if": "if {}", "for": "for d = ({} - 1):-1:{}", "end": "end", "return": "result = {}; return"}
        | {"new": "{};", "=": "{};"},
        array="[{}]",
        constant="{name} = {value};",
        zeros="viewer.{} = zeros(1, TAPS);",
        read="row[{}]",
    ),
}
"""By the suffix of the file, whose template is `model.SUFFIX.txt`."""
