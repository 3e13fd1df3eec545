"""The characters that word processors, papers and web pages put in the place of ASCII."""

_STAND_INS = {
    " ": "\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u3000",
    "": "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff",
    "-": "\u2212\u2010\u2011\u2012\u2013",
    "*": "×·⋅∗",
    "/": "÷∕⁄",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    ":=": "≔",
    "->": "→⟶⇌⇄↔⟷",
    "=>": "⇒⟹",
    "'": "‘’′",
    '"': "“”",
}
_TABLE = {ord(character): plain for plain, group in _STAND_INS.items() for character in group}


def plain_signs(text: str) -> str:
    """The text with each typographic space, sign and arrow in its ASCII spelling."""
    return text if text.isascii() else text.translate(_TABLE)
