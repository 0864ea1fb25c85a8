"""Products: those that are asked about, and the one that each line is sold."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from dslnet import units
from dslnet.directions import DIRECTIONS
from dslnet.errors import InputError, Place, shorten, unknown, warn
from dslnet.formats.sheet import is_blank, words_of
from dslnet.results.studies.qualify import Product
from dslnet.wording import count, name_some

_NUMBER = r"\s*([0-9]{1,6}(?:\.[0-9]{1,6})?)\s*"
_UNIT = r"(?P<prefix>[kmg])(?:b(?:it)?s?(?:/s|ps)?)?(?![a-z])"
_RATE = re.compile(rf"(?P<number>[0-9]{{1,7}}(?:[.,][0-9]{{1,3}})?) ?(?:{_UNIT})?")
_NO_RATE = re.compile(r"(?i:[av]dsl2)(?![0-9]|[.,][0-9])\+?(?:/2\+|/[0-9]{1,2}[a-d]\b)?|[0-9]+ ?GB\b|\b24/7(?=.*[0-9])")
_UNIT_IN_TITLE = re.compile(r"(?<![a-z])([kmg])b(?:it|ps|/s)")
_MOST_MBPS = 2_000  # a greater figure is in another unit


def parse_products(products: str | Sequence[str]) -> list[Product]:
    """From the slowest to the fastest."""
    offered = {}
    for text in products.split(",") if isinstance(products, str) else products:
        rates = re.fullmatch(f"{_NUMBER}(?:/{_NUMBER})?", str(text))
        if not rates or not all(float(rate) > 0 for rate in rates.groups() if rate):
            raise InputError(f"{shorten(text)} is not a product; give its rates down/up in Mbit/s, as in 40/10,80/20")
        sides = list(filter(None, rates.groups()))
        offered["/".join(sides)] = dict(zip(DIRECTIONS, map(float, sides), strict=False))
    return sorted((Product(*each) for each in offered.items()), key=lambda product: list(product.rates_mbps.values()))


def sold_products(
    cells: Mapping[str, Mapping[str, Any]], column: str, place: Place | None
) -> tuple[dict[str, Product], dict[str, str]]:
    """Each line's product, from that column of its `cells`; and for a line whose product cannot be read, why not."""
    titles = {title: None for own in cells.values() for title in own}
    if not titles:
        raise InputError("--sold names a column, but this scenario's lines come from no table", place)
    title = next((each for each in (column, *titles) if each in titles and words_of(each) == words_of(column)), None)
    if title is None:
        raise InputError(unknown("column", column, titles), place)
    unit = _UNIT_IN_TITLE.search(title.lower())
    texts = {name: " ".join(str(own[title]).split()) for name, own in cells.items() if own.get(title) is not None}
    read = {
        text: _product(text, unit[1] if unit else "m") for text in dict.fromkeys(texts.values()) if not is_blank(text)
    }
    sold = {name: product for name, text in texts.items() if (product := read.get(text))}
    unread = {name: text for name, text in texts.items() if text in read and name not in sold}
    examples = name_some(shorten(text, 30) for text in dict.fromkeys(unread.values())) or "nothing"
    if not sold:
        raise InputError(f"the column {shorten(title)} holds {examples}, and no rates down/up such as 40/10", place)
    uneven = [text for text, each in read.items() if each and each.rates_mbps.get("up", 0) > each.rates_mbps["down"]]
    if uneven:
        cause = f"{title}: the upstream is the faster in {name_some(shorten(text, 30) for text in uneven)}"
        warn(f"{cause}; a product is read as down/up, and a rate with no unit has that of the other", place)
    if unread:
        cause = f"{title}: no rates such as 40/10 can be read in {examples}, so there is no verdict on what is sold to"
        warn(f"{cause} {count(len(unread), 'line')}: {name_some(unread, 20)}", place)
    return sold, {name: f"its product {shorten(text)} has no rates such as 40/10" for name, text in unread.items()}


def _product(text: str, prefix: str) -> Product | None:
    """`FTTC 80/20 Mbit/s` is 80/20, and `40` is 40 down. But a number in a name, as in `Fibre 2`, is no rate."""
    text = _NO_RATE.sub("_", text).lower()
    rates = list(_RATE.finditer(text))
    pairs = [pair for pair in pairwise(rates) if text[pair[0].end() : pair[1].start()].strip() == "/"]
    if len(pairs) == 1:
        rates = list(pairs[0])
    elif len(rates) != 1 or not (rates[0][0] == text or "b" in rates[0][0]):
        return None
    prefix = rates[-1]["prefix"] or prefix
    rates_mbps = [_mbps(rate["number"], rate["prefix"] or prefix) for rate in rates]
    if not all(0 < rate <= _MOST_MBPS for rate in rates_mbps):
        return None
    return Product("/".join(f"{rate:g}" for rate in rates_mbps), dict(zip(DIRECTIONS, rates_mbps, strict=False)))


def _mbps(number: str, prefix: str) -> float:
    """In kbit/s, a mark before three digits stands between the thousands."""
    number = re.sub(r"[.,](?=[0-9]{3})", "", number) if prefix == "k" else number
    return units.RATE.parse(f"{number.replace(',', '.')} {prefix}bps") / 1e6
