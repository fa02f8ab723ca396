"""Units of length and of weight, with their exact sizes."""

import re
import unicodedata
from fractions import Fraction

#: In millimetres, and in grams.
LENGTHS = {
    "mm": Fraction(1), "cm": Fraction(10), "dm": Fraction(100), "m": Fraction(1000),
    "in": Fraction("25.4"), "ft": Fraction("304.8"), "yd": Fraction("914.4"),
}  # fmt: skip
WEIGHTS = {
    "g": Fraction(1), "kg": Fraction(1000), "t": Fraction(10**6),
    "oz": Fraction("28.349523125"), "lb": Fraction("453.59237"),
}  # fmt: skip
_SPELLINGS = {
    "mm": "millimeter millimeters millimetre millimetres milimetros",
    "cm": "cms centimeter centimeters centimetre centimetres zentimeter centimetros",
    "dm": "",
    "m": "meter meters metre metres metros mtr",
    "in": "ins inch inches zoll pouce pouces po pulgada pulgadas pulg \" '' ” ″",
    "ft": "foot feet pieds pies ' \u2019 \u2032",
    "yd": "yds yard yards",
    "g": "gr gram grams gramm gramme grammes gramos",
    "kg": "kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos",
    "t": "tonne tonnes tonnen toneladas",
    "oz": "ounce ounces",
    "lb": "lbs pound pounds libras",
}
UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_FRACTION = re.compile(r"(?:(\d+)[ -]+)?(\d+)[/\u2044](\d+)|(\d*) ?([½¼¾⅛⅜⅝⅞])")
_SUFFIX = re.compile(r"(.*[\d.½¼¾⅛⅜⅝⅞])\s*([^\W\d]+|\"|''|['”″\u2019\u2032])\.?")


def unit_named(text: str) -> str | None:
    """The unit that a word stands for, if any."""
    return UNIT_OF.get(text.lower().strip(" .()[]"))


def split_unit(text: str) -> tuple[str, str | None]:
    """`60 cm` gives ("60", "cm"). Text that ends in no unit comes back whole."""
    found = _SUFFIX.fullmatch(text.strip()[:100])
    unit = found and unit_named(found[2])
    return (found[1], unit) if found and unit else (text.strip(), None)


def as_fraction(text: str) -> Fraction | None:
    """The value of a fraction as inches are written, such as `12 1/2` or `6¼`; else None."""
    found = _FRACTION.fullmatch(text.strip())
    if found and found[5]:
        return int(found[4] or 0) + Fraction(unicodedata.numeric(found[5]))
    if found and int(found[2]) < int(found[3]):
        return int(found[1] or 0) + Fraction(int(found[2]), int(found[3]))
    return None


def factor(source: str | None, target: str | None) -> Fraction:
    """What turns one unit into another; 1 if either is not known."""
    if source is None or target is None:
        return Fraction(1)
    sizes = LENGTHS if source in LENGTHS else WEIGHTS
    return sizes[source] / sizes[target]
