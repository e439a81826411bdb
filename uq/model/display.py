"""Print expressions for people to read, in the syntax of a model file or in LaTeX."""

import re
import unicodedata
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set, tex_greek_dictionary
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from uq.files.element_names import split_name
from uq.model.algebra import is_condition
from uq.model.symbols import R0, TIME, Ceil, Equal, Expr, Floor, If, Less, LessEqual, Step, Sum

_COMPARISONS = {Less: ("<", "<"), LessEqual: ("<=", r"\leq"), Equal: ("==", "=")}
_FLIPPED = {"<": ">", "<=": ">=", r"\leq": r"\geq"}
_GREEK = {name: rf"\{name}" for name in greek_letters_set} | tex_greek_dictionary
_GREEK_LETTER = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_Pulse = sympy.Function("pulse", real=True)


def as_text(expr: Expr) -> str:
    """Return the expression as it could be typed into a model or study file."""
    text = str(_ModelSyntaxPrinter().doprint(_readable(expr)))
    return text[1:-1] if expr.func in _COMPARISONS or _as_logic(expr) else text


def as_latex(expr: Expr) -> str:
    """Return the expression in LaTeX, without dollar signs."""
    return str(_TexPrinter({"ln_notation": True, "mul_symbol": r"\,"}).doprint(_readable(expr)))


class _CapitalSymbol(sympy.Symbol):  # type: ignore[misc]
    """A symbol that sorts last in a product, as papers write beta*S and (gamma + mu)*I."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 3, 9, "Capital"


def _readable(expr: Expr) -> Expr:
    """Bring back the decimals and the pulses that were typed, and simplify nothing."""
    if expr.is_Symbol:
        return _CapitalSymbol(expr.name) if expr.name[0].isupper() else expr
    if expr.is_Rational and _is_decimal(expr):
        return sympy.Float(expr, 17)
    if expr.is_Mul:
        expr = _join_pulse(expr)
    if not expr.args:
        return expr
    return expr.func(*map(_readable, expr.args), evaluate=False)


def _is_decimal(value: Expr) -> bool:
    """Return whether to print a decimal, as for 3/10. 1/3 is not one, and 1/2 may be a root."""
    if max(abs(value.p), value.q) >= 10**15:
        return True
    terminates = pow(10, value.q.bit_length(), value.q) == 0
    return bool(terminates and value.q > 1 and abs(value) != sympy.S.Half)


def _positive_terms_first(total: Expr, order: object = None) -> list[Expr]:
    return sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


def _join_pulse(product: Expr) -> Expr:
    """Rewrite Step(a) * (1 - Step(b)) in a product as pulse(a, b)."""
    starts = [factor for factor in product.args if factor.func == Step]
    ends = [factor for factor in product.args if factor.is_Add and (1 - factor).func == Step]
    if len(starts) != 1 or len(ends) != 1:
        return product
    rest = [factor for factor in product.args if factor not in (*starts, *ends)]
    return sympy.Mul(*rest, _Pulse(*starts[0].args, *(1 - ends[0]).args))


def _sides(comparison: Expr, sign: str) -> tuple[Expr, str, Expr]:
    """Return the left side, sign and right side in the usual order: R0 > 1, and not 1 < R0."""
    left, right = comparison.args
    if left.is_number or (right == TIME):
        return right, _FLIPPED.get(sign, sign), left
    return left, sign, right


def _as_logic(expr: Expr) -> tuple[str, list[Expr]] | None:
    """Return the word and the operands, if an expression is an `and`, an `or` or a `not`."""
    if expr.func != If:
        return None
    test, a, b = expr.args
    if (a, b) == (0, 1):
        return "not", [test]
    if b == 0 and is_condition(a) and a != 1:
        return "and", [test, a]
    return ("or", [test, b]) if a == 1 and is_condition(b) and b != 0 else None


def _unequal(expr: Expr) -> Expr | None:
    """Return a == b if the expression is a != b, which is held as 1 - (a == b)."""
    tests = [-term for term in expr.args if (-term).func == Equal] if expr.is_Add else []
    return tests[0] if tests and len(expr.args) == 2 and 1 in expr.args else None


def _absolute_of(maximum: Expr) -> Expr | None:
    """Return x if the expression is max(x, -x), or else None."""
    if len(maximum.args) == 2 and sympy.Add(*maximum.args).doit() == 0:
        return min(maximum.args, key=lambda part: part.could_extract_minus_sign())
    return None


def _decimal(value: Expr) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(float(value)).removesuffix(".0"))


class _ModelSyntaxPrinter(StrPrinter):  # type: ignore[misc]
    _as_ordered_terms = staticmethod(_positive_terms_first)

    def _print_Symbol(self, expr: Expr) -> str:
        return str(expr.name).removeprefix("@")

    def _print_Float(self, expr: Expr) -> str:
        return _decimal(expr)

    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Integer and expr.exp < -1:
            return f"1/{self.parenthesize(expr.base, PRECEDENCE['Pow'])}^{-expr.exp}"
        return str(super()._print_Pow(expr, rational)).replace("**", "^")

    def _print_Function(self, expr: Expr) -> str:
        if expr.func in _COMPARISONS:
            left, sign, right = _sides(expr, _COMPARISONS[expr.func][0])
            return f"({self._print(left)} {sign} {self._print(right)})"
        if logic := _as_logic(expr):
            word, operands = logic[0], [self._operand(part) for part in logic[1]]
            return f"(not {operands[0]})" if word == "not" else f"({f' {word} '.join(operands)})"
        if expr.func == Sum:
            return f"sum({self.stringify(expr.args, ' for ')})"
        if expr.func == If:
            test = self._operand(expr.args[0], bare=True)
            return f"if({test}, {self.stringify(expr.args[1:], ', ')})"
        return f"{expr.func.__name__.lower()}({self.stringify(expr.args, ', ')})"

    def _operand(self, test: Expr, bare: bool = False) -> str:
        """Print a condition. Only `and`, `or` and `not` keep their brackets, unless `bare`."""
        if (equal := _unequal(test)) is not None:
            left, sign, right = _sides(equal, "!=")
            return f"{self._print(left)} {sign} {self._print(right)}"
        text = str(self._print(test))
        return text[1:-1] if test.func in _COMPARISONS or (bare and _as_logic(test)) else text

    _print_Min = _print_Function

    def _print_Max(self, expr: Expr) -> str:
        inner = _absolute_of(expr)
        return self._print_Function(expr) if inner is None else f"abs({self._print(inner)})"


class _TexPrinter(LatexPrinter):  # type: ignore[misc]
    _as_ordered_terms = staticmethod(_positive_terms_first)

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        if expr in (TIME, R0):
            return "t" if expr == TIME else r"\mathcal{R}_{0}"
        base, indices = split_name(expr.name)
        # SymPy's own rules would read the ends of names such as "hbar" or "vdot" as accents.
        parts = re.fullmatch(r"([^\W\d_]+)_?(\d+)|([^\W_]+)_(\w+)", base)
        head, tail = (parts[1] or parts[3], parts[2] or parts[4]) if parts else (base, "")
        below = [*(_word(word) for word in tail.split("_") if word), *map(_index, indices)]
        return f"{_word(head)}_{{{','.join(below)}}}" if below else _word(head)

    def _print_Float(self, expr: Expr) -> str:
        digits, _, exponent = _decimal(expr).partition("e")
        return rf"{digits} \cdot 10^{{{exponent}}}" if exponent else digits

    def _helper_print_standard_power(self, expr: Expr, template: str) -> str:
        if expr.base.is_Float:
            return rf"\left({self._print(expr.base)}\right)^{{{self._print(expr.exp)}}}"
        return str(super()._helper_print_standard_power(expr, template))

    def _print_Function(self, expr: Expr, exp: Any = None) -> str:
        if expr.func.__module__ and expr.func.__module__.startswith("sympy.functions"):
            return str(super()._print_Function(expr, exp))
        parts = [self._print(part) for part in expr.args]
        if expr.func in _COMPARISONS or _as_logic(expr):
            text = _indicator(self._condition(expr))
        elif expr.func == If:
            test = self._condition(expr.args[0])
            text = rf"\left({parts[1]} \text{{ if }} {test} \text{{, else }} {parts[2]}\right)"
        elif expr.func == Sum:
            ranges = "".join(rf"\sum_{{{_index(each.name)}}}" for each in expr.args[1:]) or r"\sum"
            text = rf"\left({ranges} {self.parenthesize(expr.args[0], PRECEDENCE['Add'])}\right)"
        elif expr.func in (Floor, Ceil):
            side = expr.func.__name__.lower()
            text = rf"\left\l{side} {parts[0]} \right\r{side}"
        elif expr.func == Step:
            text = _indicator(rf"t \geq {parts[0]}")
        elif expr.func == _Pulse:
            text = _indicator(rf"{parts[0]} \leq t < {parts[1]}")
        else:
            text = rf"{_word(expr.func.__name__.lower())}\left({', '.join(parts)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _condition(self, test: Expr, nested: bool = False) -> str:
        if logic := _as_logic(test):
            word, operands = logic[0], [self._condition(part, True) for part in logic[1]]
            text = rf"\text{{ {word} }} ".join(["", *operands][-2:])
            return rf"\left({text}\right)" if nested else text
        equal = _unequal(test)
        if equal is None and test.func not in _COMPARISONS:
            return str(self._print(test))
        sign = _COMPARISONS[test.func][1] if equal is None else r"\neq"
        left, sign, right = _sides(test if equal is None else equal, sign)
        return f"{self._print(left)} {sign} {self._print(right)}"

    def _print_Max(self, expr: Expr, exp: Any = None) -> str:
        inner = _absolute_of(expr)
        if inner is None:
            return str(super()._print_Max(expr, exp))
        return str(self._print_Abs(sympy.Abs(inner, evaluate=False), exp))


def _word(word: str) -> str:
    if len(word) == 1 and (greek := _GREEK_LETTER.fullmatch(unicodedata.name(word, ""))):
        spelt = greek[2].lower().replace("lamda", "lambda")
        word = spelt if greek[1] == "SMALL" else spelt.title()
    if word in _GREEK:
        return str(_GREEK[word])
    if word.isdigit() or (len(word) == 1 and word != "_"):
        return word
    escaped = word.replace("_", r"\_")
    return rf"\mathrm{{{escaped}}}"


def _index(text: str) -> str:
    """Print an index or a range. A label is the user's text, so only safe characters are kept."""
    signs = {"in": r"\in", "!=": r"\neq", "if": ",", "%": r"\%", "<=": r"\leq", ">=": r"\geq"}
    pieces = re.findall(r"\w+(?:\.\d+)?|[!<>]=|[-+<>=/%()]", text)
    return r"\,".join(
        signs.get(x) or (_word(x) if x[0].isalpha() or "_" in x else x) for x in pieces
    )


def _indicator(condition: str) -> str:
    return rf"\mathbf{{1}}\left[{condition}\right]"
