"""Convert LaTeX to MathML, which browsers typeset with no script, font file or network."""

from contextlib import suppress
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from markupsafe import Markup, escape

MAX_CHARACTERS = 4000
"""A longer formula is not typeset: it is of no use to a reader, and slow to lay out."""

_TAGS = {"mrow", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt", "mroot"}
_TAGS |= {"msub", "msup", "msubsup", "munder", "mover"}
_ATTRIBUTES = {"mathvariant", "stretchy", "fence", "form", "width"}
_BREAKS = {"=", "+", "−"}


def typeset(latex: str) -> Markup:
    """Return one `<math>` element for each top-level term, so that a long equation can wrap."""
    from latex2mathml.converter import convert

    if len(latex) > MAX_CHARACTERS:
        return Markup("<code>{} …</code>").format(latex[:200])
    # The LaTeX may come from anyone's manifest, and the converter raises many types of error.
    with suppress(Exception):
        (row,) = ElementTree.fromstring(convert(latex))
        terms: list[list[Element]] = [[]]
        for node in row:
            if node.text in _BREAKS and terms[-1] and terms[-1][-1].text not in _BREAKS:
                terms.append([Element("mspace")])  # Something to its left keeps the sign's spacing.
            terms[-1].append(node)
        math = Markup('<math displaystyle="true">{}</math>')
        return Markup("<wbr>").join(math.format(Markup().join(map(_safe, term))) for term in terms)
    return Markup("<code>{}</code>").format(latex)


def _safe(node: Element) -> Markup:
    """Return an element as markup, with only the allowed tags and attributes, and text escaped."""
    tag = node.tag.rpartition("}")[2]
    attributes = Markup().join(
        Markup(' {}="{}"').format(name, value)
        for name, value in node.attrib.items()
        if name in _ATTRIBUTES
    )
    inside = escape(node.text or "") + Markup().join(map(_safe, node))
    return Markup("<{0}{1}>{2}</{0}>").format(tag if tag in _TAGS else "mrow", attributes, inside)
