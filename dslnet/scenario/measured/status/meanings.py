"""The words by which modems name their figures and the two directions."""

import re
from enum import Enum, auto
from typing import NamedTuple

from dslnet.directions import Direction


class Figure(Enum):
    """What a number on a status page can be."""

    ATTENUATION = auto()
    ATTAINABLE = auto()
    RATE = auto()
    MARGIN = auto()
    POWER = auto()
    ERRORED = auto()
    SEVERELY_ERRORED = auto()
    UNAVAILABLE = auto()
    RETRAINS = auto()
    TRAININGS = auto()
    INP = auto()
    REIN_INP = auto()
    DELAY = auto()
    LENGTH = auto()
    VECTORING = auto()
    RETRANSMISSION = auto()
    SRA = auto()


class Meaning(NamedTuple):
    """What a label names. Where a page gives one figure under several labels, the lowest `rank` counts."""

    figure: Figure
    rank: int


class Side(NamedTuple):
    """A direction, or one band of it, and where in a text it is named."""

    direction: Direction
    band: int | None
    span: tuple[int, int]
    is_relative: bool = False  # named as near or far, or as received or sent, and so the other one on a DSLAM's page


_RATE = r"(?:rate|speed|throughput|bandwidth|datenrate|bitrate|sync|d.?bit\b)"
_ATTAINABLE = r"attain(?:able|ed)|achievable|\battndr\b|\batt (?:bit ?)?rate|kapazit|\bline capacity"
_NO_RATE = r"dslam|cell|error|max|since|time"
_ATTENUATION = r"(?:\batt?e?r?n|d.{0,2}mpfung|\bdemping|\b(?:loop|line) (?:att|loss)\b)"
_LABELS = (  # the first that matches holds, and of two for one figure the earlier is preferred
    (Figure.VECTORING, r"\bvector(?:ing|ed)?(?: (?:mode|state|status|enabled?|active))?$"),
    (Figure.RETRANSMISSION, r"\b(?:g ?inp|retransmission|re ?tx|phy ?r)(?: (?:mode|state|status|enabled?|used))?$"),
    (Figure.SRA, r"(?:\bsra|seamless rate adaptation|nahtlose ratenadaption)(?: (?:mode|state|status|enabled?))?$"),
    (Figure.ATTAINABLE, rf"^(?!.*line rate).*(?:{_ATTAINABLE})"),  # a line rate may include the framing
    (Figure.ATTAINABLE, _ATTAINABLE),
    (Figure.ATTAINABLE, rf"^(?!.*(?:dslam|cell))(?=.*\bmax).*{_RATE}|^(?:dsl )?max(?:imum)?$"),
    (Figure.ATTENUATION, rf"\blatn|(?:line|loop|leitungs) ?{_ATTENUATION}"),
    (Figure.ATTENUATION, rf"^(?!.*signal).*{_ATTENUATION}"),
    (Figure.ATTENUATION, rf"\bsatn|{_ATTENUATION}"),
    (Figure.MARGIN, r"^(?!.*\b(?:max|loss)).*(?:margin|marge\b|\bsnrm|rabstand)"),
    (Figure.MARGIN, r"\bsnr\b|signal to noise|signal noise"),
    (Figure.POWER, r"aggregate.* power|\bactatp\b"),
    (Figure.POWER, r"^(?:(?:actual|total|current|output|transmit|tx|new) )*(?:power|pwr)$"),
    (Figure.SEVERELY_ERRORED, r"\bses\b|severe\w* err\w* sec"),
    (Figure.ERRORED, r"^(?!.*\b(?:fec|los)\b).*(?:\bes\b|\berr(?:or|ored)? sec)"),
    (Figure.UNAVAILABLE, r"\buas\b|unavailable sec"),
    (Figure.RETRAINS, r"^(?!.*(?:reason|last|fail|time)).*\b(?:retr|retrains?|re ?syncs?|link drops?)\b"),
    (Figure.TRAININGS, r"^(?:total )?(?:full )?(?:inits|initiali[sz]ations|activations)$"),
    (Figure.RETRAINS, r"^(?:total )?(?:los|loss of signal)(?: errors| count| failures)?$"),
    (Figure.REIN_INP, r"\binp ?rein\b"),
    (Figure.INP, r"\b(?:act)?inp\b|impulse noise protection"),
    (Figure.DELAY, r"^(?!.*\bmax).*\bdelay\b|\blaten(?:cy|z)$|^interleave$"),
    (Figure.LENGTH, r"(?:line|loop) length|leitungsl.{0,2}nge"),
    (Figure.RATE, rf"^(?!.*(?:{_NO_RATE}))(?=.*(?:actual|\bact\b|curr|aktuell|net|payload)).*{_RATE}"),
    (Figure.RATE, rf"^(?!.*(?:{_NO_RATE})).*{_RATE}"),
)
_PATTERNS = [(figure, re.compile(pattern)) for figure, pattern in _LABELS]
# A label with one of these gives a setting or a limit, and not what the line does.
_SETTING = re.compile(
    r"\b(?:min|minimum|target|tgt|config\w*|provision\w*|thresh\w*|support\w*|allowed|capab\w*|\w+shift)\b"
)
_OF_THE_PAST = re.compile(r"\b(?:prev\w*|initial|training(?= (?:snr|margin)))\b")

_NO_POWER = r"(?! ?(?:power|pwr))"
_STREAMS = re.compile(
    r"(?<![a-z0-9])(?:(?P<band>[du]s?[0-4])"
    r"|(?P<down>down(?: ?stream|load|link)?|ds|dn|dl|empfang\w*|descendant)"
    r"|(?P<up>up(?: ?stream|load|link)?(?! ?time)|us|ul|sende(?:n|richtung)|montant))(?![a-z0-9])",
    re.IGNORECASE,
)
_UNITS = re.compile(
    r"(?<![a-z0-9])(?:(?P<down>[axv]tu[ _-]?r|cpe|fritz!box)"
    r"|(?P<up>[axv]tu[ _-]?[co]|vermittlungsstelle|central exchange))(?:[ _-]end)?(?![a-z0-9])",
    re.IGNORECASE,
)
# These are first taken as on the page of the customer's modem, whose near end receives the downstream.
_ENDS = re.compile(
    rf"(?<![a-z0-9])(?:(?P<down>near|ne|local|(?:receive|rx){_NO_POWER})"
    rf"|(?P<up>far|fe|remote|(?:send|transmit|(?<!re )tx){_NO_POWER}))(?:[ _-]end| direction)?(?![a-z0-9])",
    re.IGNORECASE,
)
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[du]s\b)|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def spaced(label: str) -> str:
    """`DownstreamMaxRate` and `LATNds` with spaces between their words."""
    return _JOINT.sub(" ", label).replace("_", " ")


def sides_in(text: str) -> list[Side]:
    """The directions and bands that a text names, in order.

    The line's two units count only if it names none, and near and far only unless it names both units.
    """
    if streams := list(map(_side, _STREAMS.finditer(text))):
        return streams
    units = list(map(_side, _UNITS.finditer(text)))
    if len({unit.direction for unit in units}) > 1:
        return units
    ends = (_side(word)._replace(is_relative=not units) for word in _ENDS.finditer(text))
    return sorted([*units, *ends], key=lambda side: side.span)


def _side(word: re.Match[str]) -> Side:
    if word.lastgroup == "band":
        return Side("down" if word[0][0] in "dD" else "up", int(word[0][-1]), word.span())
    return Side("down" if word.lastgroup == "down" else "up", None, word.span())


def subject(label: str) -> str:
    """A label's words in small letters, without those that name a direction."""
    text = spaced(label).lower()
    return " ".join(re.findall(r"[a-z]+", _ENDS.sub(" ", _UNITS.sub(" ", _STREAMS.sub(" ", text)))))


def meaning_of(label: str) -> Meaning | None:
    """What a label names, whatever it says of direction. It must hold no unit."""
    words = subject(label)
    if is_setting(words) or _OF_THE_PAST.search(words):
        return None
    return next((Meaning(figure, rank) for rank, (figure, form) in enumerate(_PATTERNS) if form.search(words)), None)


def is_setting(words: str) -> bool:
    return bool(_SETTING.search(words))
