"""Parse the text of an expression into a syntax tree, without evaluating anything."""

import ast
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from uq.errors import SettingError
from uq.files.element_names import split_name
from uq.files.text import INVISIBLE, SUPERSCRIPTS, normal_name, printable
from uq.words import shorten

MAX_LENGTH = 50_000
MAX_NESTING = 40
MAX_TERMS = 1000
_SPLIT_HINT = "Move parts to [definitions]."

# Each pasted character is replaced by one other, so that positions still match the typed text.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒－", "-")
    | dict.fromkeys("×⋅∙•∗＊", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys(INVISIBLE, " ")
    | {"ˆ": "^", "（": "(", "）": ")", "＋": "+"}
)
_OPERATORS = {"^": "**", "·": "*", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    |(?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<power>[{SUPERSCRIPTS}]+)
    |(?P<name>(?:[^\W{SUPERSCRIPTS}]|[\u0300-\u036f])+(?:\s*\[[^\[\]]*\])?)
    |(?P<operator>\*\*|[<>=!]=|[-+*/^<>·≤⩽≥⩾≠])
    |(?P<open>\()|(?P<close>\))|(?P<comma>,)|(?P<other>.)""",
    re.VERBOSE,
)
# Some journals print 0·5 for 0.5, while others print 2·10^3 for a product.
_RAISED_POINT = re.compile(rf"(?<![\w.])[0-9]+·(?!10\s*(?:\^|\*\*|[{SUPERSCRIPTS}]))[0-9]+")
_CHARACTER_HINTS = {
    "[]{}": "Group with round brackets. Square ones follow a name, as in S[child] or C[i, j].",
    "=": "Give the right side alone. To compare, write ==.",
    "'’′\"": "An expression holds only numbers, names, operators and functions.",
    ".": "An expression cannot reach into Python. Write exp(x), not np.exp(x).",
    "%": "Write a percentage as a share: 0.5 for 50 %. For a remainder, write mod(a, b).",
    "&|": 'Write the word "and" or "or".',
    "!~": 'Write the word "not".',
    "?": "Write if(condition, a, b).",
    "#": "Put the comment after the closing quote.",
    "√": "Write sqrt(x).",
    "\\\a\b": "Write names without a backslash: beta, not \\beta.",
}
_VALUE_ENDS = ("name", "number", "close")
_INFIX_WORDS = ("and", "or", "for", "in", "if")
_KEYWORD_HINTS = {
    "for": "Write a sum as sum(x[j] for j in group).",
    "if": "Write if(condition, a, b).",
    "not": "Put brackets around the condition: 2*(not x > 1).",
}
_WORD_HINTS = {
    **dict.fromkeys(("if", "then", "else"), _KEYWORD_HINTS["if"]),
    **{word.upper(): f'Write "{word}" in small letters.' for word in ("and", "or", "not")},
    "mod": "Write mod(a, b).",
    "import": "An expression cannot reach into Python.",
}


class Token(NamedTuple):
    kind: str
    text: str
    """The standard spelling, such as ** for ^."""
    start: int
    end: int
    indices: tuple[str, ...] = ()
    """The text of each index, if a name has square brackets. They are not part of `text`."""


@dataclass(frozen=True)
class Syntax:
    """The syntax tree of an expression, in which each name and number is an `ast.Name`.

    Python parses a placeholder for each of them, so that `lambda` can be a name and a number keeps
    every digit. Token i is on line i + 2 of that source, so a node's lines lead to its tokens.
    """

    text: str
    tokens: list[Token]
    tree: ast.expr

    def token(self, node: ast.expr) -> Token:
        return self.tokens[node.lineno - 2]

    def tokens_of(self, node: ast.expr) -> list[Token]:
        # A tuple may take in the brackets that were put around the whole source.
        return self.tokens[max(node.lineno - 2, 0) : (node.end_lineno or node.lineno) - 1]

    def typed(self, node: ast.expr) -> str:
        """Return the text of a node as the user typed it."""
        tokens = self.tokens_of(node)
        return self.text[tokens[0].start : tokens[-1].end]

    @property
    def names(self) -> list[str]:
        """The names that are used as values and not as functions, in order."""
        called = {left for left, right in pairwise(self.tokens) if right.kind == "open"}
        return [each.text for each in self.tokens if each.kind == "name" and each not in called]


def parse_syntax(text: str) -> Syntax:
    """Parse an expression, or raise a SettingError that says what is wrong and how to fix it."""
    if len(text) > MAX_LENGTH:
        raise SettingError(f"more characters than the limit of {MAX_LENGTH:,}", _SPLIT_HINT)
    tokens = _tokenize(text)
    if not tokens:
        raise SettingError("nothing is written", 'Write a number or an expression, such as "0".')
    _check_brackets(text, tokens)
    _mark_keywords(tokens)
    _check_neighbours(text, tokens)
    lines = ["x" if token.kind in ("name", "number") else token.text for token in tokens]
    try:
        tree = ast.parse("\n".join(["(", *lines, ")"]), mode="eval").body
    except SyntaxError as error:
        index = min(max((error.lineno or 2) - 2, 0), len(tokens) - 1)
        excerpt = text[tokens[max(index - 1, 0)].start : tokens[index].end]
        words = {token.text for token in tokens if token.kind == "keyword"}
        hint = next(
            (hint for word, hint in _KEYWORD_HINTS.items() if word in words),
            "An operator needs a value on each side.",
        )
        raise SettingError(f'cannot read "{shorten(excerpt)}"', hint, token=excerpt) from None
    except (RecursionError, MemoryError):
        message = f"more than the limit of {MAX_TERMS:,} terms in a row, or of {MAX_NESTING} levels"
        raise SettingError(message, _SPLIT_HINT) from None
    return Syntax(text, tokens, tree)


def operands(node: ast.expr, direct: type, inverse: type) -> list[tuple[ast.expr, bool]]:
    """Return the operands of a + b - c or a * b / c, and whether each is subtracted or divides."""
    found = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, (direct, inverse)):
        found.append((node.right, isinstance(node.op, inverse)))
        node = node.left
    if len(found) >= MAX_TERMS:
        raise SettingError(f"more than the limit of {MAX_TERMS:,} terms in a row", _SPLIT_HINT)
    return [(node, False), *reversed(found)]


def nesting_error() -> SettingError:
    return SettingError(f"nesting deeper than the limit of {MAX_NESTING} levels")


def _tokenize(text: str) -> list[Token]:
    if point := _RAISED_POINT.search(text):
        hint = f"Write {point[0].replace('·', '.')} or {point[0].replace('·', '*')}."
        raise SettingError(f'"{point[0]}" could be a decimal or a product', hint, token=point[0])
    tokens = []
    for found in _TOKEN.finditer(text.translate(_LOOKALIKES)):
        kind, word, span = found.lastgroup or "", found[0], found.span()
        if kind == "power":
            exponent = normal_name(word).translate(_LOOKALIKES)
            digits = exponent.lstrip("+-")
            if not digits.isdigit():
                raise SettingError(f'cannot read "{word}"', "Write the power with ^.", token=word)
            tokens += [Token("operator", sign, *span) for sign in ("**", *exponent[: -len(digits)])]
            tokens.append(Token("number", digits, *span))
        elif kind == "name":
            name, indices = split_name(word)
            tokens.append(Token(kind, normal_name(name), *span, indices))
        elif kind == "other":
            hint = next((hint for marks, hint in _CHARACTER_HINTS.items() if word in marks), "")
            token = re.findall(r"^\.\w*", text[span[0] :])[0] if word == "." else word
            raise SettingError(f'"{printable(word)}" is not allowed', hint, token=token)
        elif kind != "space":
            tokens.append(Token(kind, _OPERATORS.get(word, word), *span))
    return tokens


def _mark_keywords(tokens: list[Token]) -> None:
    """Mark the words that stand where no name could, so that a model may use them as names too."""
    for place, token in enumerate(tokens):
        if token.kind != "name" or token.indices:
            continue
        after_value = place > 0 and tokens[place - 1].kind in _VALUE_ENDS
        following = tokens[place + 1] if place + 1 < len(tokens) else token._replace(kind="end")
        negates = following.kind in ("name", "number") and following.text not in _INFIX_WORDS
        if token.text in _INFIX_WORDS if after_value else token.text == "not" and negates:
            tokens[place] = token._replace(kind="keyword")


def _check_brackets(text: str, tokens: list[Token]) -> None:
    opened: list[Token] = []
    for token in tokens:
        if token.kind == "open":
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise nesting_error()
        elif token.kind == "close":
            if not opened:
                excerpt = text[: token.end].rpartition("\n")[2].lstrip()
                hint = 'Delete the last ")", or add a "(" before it.'
                raise SettingError('a ")" closes nothing', hint, token=excerpt)
            opened.pop()
    if opened:
        excerpt = text[opened[-1].start :].partition("\n")[0]
        raise SettingError('a "(" is never closed', 'Add the missing ")".', token=excerpt)


def _check_neighbours(text: str, tokens: list[Token]) -> None:
    """Refuse two values with no operator between them, which is how papers print a product."""
    for left, right in pairwise(tokens):
        ends_value = left.kind in _VALUE_ENDS
        starts_value = right.kind in ("name", "number", "open")
        if not (ends_value and starts_value) or (left.kind, right.kind) == ("name", "open"):
            continue
        first, second = text[left.start : left.end], text[right.start : right.end]
        excerpt = text[left.start : right.end]
        hint = (
            _WORD_HINTS.get(second) or _WORD_HINTS.get(first) or f'Did you mean "{first}*{second}"?'
        )
        if left.kind == right.kind == "number":
            hint = "Write a number with one point at most, and no spaces."
        elif (first, second) == (")", "("):
            hint = "Put * between the brackets."
        elif "\n" in excerpt:
            hint = "Each further line must start with an operator, such as + or -."
        raise SettingError(
            f'no operator between "{shorten(first)}" and "{shorten(second)}"', hint, token=excerpt
        )
