"""Turn a syntax error from tomllib into its most likely cause and a hint on how to fix it."""

import re

from uq.words import shorten

# More of a line than this tells nothing new, and would slow the patterns down.
_MAX_LINE = 2000
_STRINGS = re.compile(r""""(?:[^"\\]++|\\.)*+"|(?<![\w'])'[^']*+'""")
_NUMBER = r"[-+]?\d[\d_]*(?:\.\d+)?(?:[eE][-+]?\d+)?"
_VALUE = r"(?<=[=\[,])\s*"
_END = r"(?=\s*(?:$|[,\]}]))"
_QUOTE = "Put an expression or a text in straight double quotes: {quoted}"

# Each rule is a pattern, a message and a hint. They are tried in order, on the line without its
# comment and with its strings blanked. The group `at` is underlined; `quoted` is `at` in quotes.
_RULES = (
    (r"(?P<at>[“”„‘]|(?<!\w)’)", "curly quotes", 'Type straight quotes: "...".'),
    (
        r"^\s*(?P<at>d\s*(?P<name>\w+)\s*/\s*dt)\s*=",
        "a key must be a plain name",
        'Under [equations], name the state alone: {name} = "...".',
    ),
    (
        r"^\s*(?P<at>(?P<name>\w+)(?:['’′](?:\(\w\))?|\(\w\)))\s*=",
        "a key must be a plain name",
        "Name the state alone, under [equations] or [initial]: {name} = ...",
    ),
    (
        r"^\s*(?P<at>```\w*)",
        "this line is Markdown, not TOML",
        "Delete it, and the ``` at the end.",
    ),
    (r"^\s*(?P<at>\*)\s*=", "this key needs quotes", 'Write "*" = ...'),
    (
        r"(?:^|[{,.])\s*(?P<at>\w+\s*\[[^\[\]=]*\])\s*=",
        "a key with an index needs quotes",
        "Write {quoted} = ...",
    ),
    (r"^\s*(?P<at>//|%|;)", "this is not a comment", "Start a comment with #."),
    (r"^\s*[\w-]+\s*(?P<at>:=?|<-|==)", 'a key and its value need "="', "Write name = value."),
    (
        r"^\s*(?P<at>\w+(?: +\w+)+)\s*=",
        "a key cannot hold a space",
        "Join the words with _ or, if this is not a name, quote it: {quoted}",
    ),
    (r"^[^=]*(?P<at>=)\s*$", "the value is missing", "Put the value on the same line as its key."),
    (r"(?P<at>;)\s*$", "a line does not end with a semicolon", "Delete it."),
    (
        r"=\s*(?P<at>[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?|\d{1,3}(?:\s\d{3})+)\s*$",
        "a number cannot hold a comma or a space",
        "Write thousands with no separator, and decimals with a point: 12000, 1.5.",
    ),
    (
        r"=\s*(?P<at>(?P<whole>[-+]?\d+),(?P<rest>\d+(?:[eE][-+]?\d+)?))" + _END,
        "a number cannot hold a comma",
        "Write {whole}.{rest} for a decimal, or put a list in [ ].",
    ),
    (
        _VALUE + r"(?P<at>(?P<sign>[-+]?)(?P<rest>\.\d+(?:[eE][-+]?\d+)?))" + _END,
        "a number needs a digit before its point",
        "Write {sign}0{rest}.",
    ),
    (
        _VALUE + r"(?P<at>(?P<whole>[-+]?\d+)\.(?P<rest>(?:[eE][-+]?\d+)?))" + _END,
        "a number needs a digit after its point",
        "Write {whole}.0{rest}.",
    ),
    (
        _VALUE + r"(?P<at>0+(?P<rest>\d+(?:\.\d+)?))" + _END,
        "a number cannot start with 0",
        "Write {rest}.",
    ),
    (
        _VALUE + rf"(?P<at>{_NUMBER}\s*%)" + _END,
        "a number cannot hold a per cent sign",
        "Write it as a share: 0.5 for 50 %.",
    ),
    (
        _VALUE + r"(?P<at>True|False|TRUE|FALSE)" + _END,
        "true and false are in lower case",
        "Write true or false.",
    ),
    (r"\{[^=]*?(?P<at>:)", 'a key and its value need "="', "Write {{ name = value }}."),
    (
        r"""(?<=[=\[,])\s*(?P<at>["'])(?!\x00*["'])""",
        "this quote is never closed",
        'Close it on the same line, or use """triple quotes""" for several lines.',
    ),
    (
        r"^\s*(?P<at>[-+*/−])",
        "this line seems to continue the one above",
        'Put an expression of several lines in """triple quotes""".',
    ),
    (
        rf"=\s*(?P<at>\(\s*{_NUMBER}\s*,[^()]*\)|{_NUMBER}(?:\s*,\s*{_NUMBER})+)\s*$",
        "a list needs square brackets",
        "Write it like [1, 2].",
    ),
    (
        rf"^[^=]*=\s*(?P<at>{_NUMBER}\s+[^\W\d][\w /]*?)\s*$",
        "a number cannot be followed by words",
        'Put a note after #, or a unit in a table: {{ value = 8, unit = "day" }}.',
    ),
    (
        rf"""^[^=]*=\s*+(?!(?:{_NUMBER}|true|false)\s*$)(?P<at>[^"'\[{{].*?)\s*$""",
        "this value needs quotes",
        _QUOTE,
    ),
    (
        rf"""(?<=[=\[,])\s*+(?!(?:{_NUMBER}|true|false){_END})"""
        rf"""(?P<at>[^"'\[\]{{}}=,\s][^"'\[\]{{}}=,]*?)(?=\s*[,\]}}])""",
        "this value needs quotes",
        _QUOTE,
    ),
)

# If no rule matches, the start of tomllib's own message chooses the hint.
_GENERAL_HINTS = {
    "Unclosed array": "Put a comma between entries, and ] after the last.",
    "Unclosed inline table": "Keep { } on one line, with a comma between entries.",
    "Invalid initial character for a key": "Keep { } on one line, with no comma before the }.",
    "Unterminated string": "Close the quotes.",
    "Expected ']": "A header is a name in brackets, such as [parameters].",
    "Expected '='": "Write name = value, or start a comment with #.",
    "Expected newline": "Keep a whole expression in one pair of quotes; start a comment with #.",
    "Invalid statement": "Write name = value, or start a comment with #.",
}


def diagnose(line: str, column: int, reason: str) -> tuple[str, str, int, int]:
    """Return a message, a hint, and the start and the end of the part of `line` to underline.

    `reason` is tomllib's reason for stopping at the `column`, which counts from 0.
    """
    line = line[:_MAX_LINE]
    if reason.startswith(("Cannot", "Duplicate")):
        return _diagnose_duplicate(line, reason)
    if "\\" in line and reason.startswith(("Unescaped", "Invalid hex", "Escaped")):
        start = line.index("\\")
        hint = 'Write a path with forward slashes, "C:/models/seir.toml", and a name without "\\".'
        return "a backslash cannot stand in double quotes", hint, start, start + 1
    code = _STRINGS.sub(lambda found: '"' + "\0" * (len(found[0]) - 2) + '"', line).split("#")[0]
    is_header = re.match(r"\s*\[[^,]*$", code)
    for pattern, message, hint in () if is_header else _RULES:
        if found := re.search(pattern, code):
            start, end = found.span("at")
            quoted = f'"{shorten(line[start:end])}"'
            return message, hint.format(quoted=quoted, **found.groupdict()), start, end
    hint = next((hint for start, hint in _GENERAL_HINTS.items() if reason.startswith(start)), "")
    return f"not valid TOML: {reason[0].lower()}{reason[1:]}", hint, column, column + 1


def _diagnose_duplicate(line: str, reason: str) -> tuple[str, str, int, int]:
    if inline := re.match(r"Duplicate inline table key '(.*)'", reason):
        name = inline[1]
        start = max(line.rfind(name), 0)
    else:
        name = re.split(r"[=#]", line)[0].strip()
        start = line.index(name)
    hint = "Keep one of the two."
    if name.startswith("["):
        hint = "Put all its keys under one header."
    elif not inline:
        hint += " If they belong to different tables, a [header] is missing between them."
    return f"{shorten(name)} is given twice", hint, start, start + len(name)
