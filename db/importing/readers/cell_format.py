"""The digits that a spreadsheet shows for a number: 42 under the format 0000 is 0042."""

import operator
import re

EXACT_DIGITS = 15  # what a spreadsheet keeps of a number
_ROUNDED = re.compile(r"\d{6}0{6,}")  # 4.42079E+11 was read from a CSV file and stored as it stood

_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|General|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+)\]")
_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_PLACES = ("0", "#", "?")


def shown(value: float, number_format: str) -> str:
    """Decimals and separators of thousands are left out. Lost digits give scientific notation."""
    if value < 0 or value != int(value):
        return repr(value)
    digits = str(int(value))
    if len(digits) > EXACT_DIGITS or _ROUNDED.fullmatch(digits):
        return f"{value:.5E}"
    tokens = _section(value, number_format[:255])
    if "E" in tokens or "e" in tokens:
        return digits
    if "." in tokens:
        tokens = tokens[: tokens.index(".")]
    places = [at for at, token in enumerate(tokens) if token in _PLACES or token.lower() in ("general", "@")]
    if not places:
        return digits
    pieces = [_literal(token) for token in tokens]
    for at in reversed(places):
        taken = len(digits) if at == places[0] else 1
        pieces[at] = digits[-taken:] or ("0" if tokens[at] == "0" else "")
        digits = digits[:-taken]
    return "".join(pieces).strip()


def _section(value: float, number_format: str) -> list[str]:
    """The part of a format that applies, as in [<=9999999]###-####;(###) ###-####."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    for section in sections:
        conditions = filter(None, map(_CONDITION.fullmatch, section))
        if all(_COMPARISONS[condition[1]](value, int(condition[2])) for condition in conditions):
            return section
    return []


def _literal(token: str) -> str:
    if token[0] in "[_*,":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
