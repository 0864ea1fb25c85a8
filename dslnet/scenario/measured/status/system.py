"""Which DSL system a page says that its line runs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from dslnet.errors import InputError, Place
from dslnet.scenario.measured.status.meanings import is_setting, spaced

_LABEL = re.compile(r"mode\b|standard|modulation|profil|annex|verfahren")
_VAGUE_LABEL = re.compile(r"type|version|protocol|variant|system")  # these may be of the modem, and not of its line
_NOT_IN_USE = re.compile(r"encapsulation|enable|capab|firmware|f/w|\bfw\b")
_PROFILE = re.compile(
    r"(?:(?<![\w.-])|(?<=profile)|(?<=profile-)|(?<=993\W2-)|(?<=vdsl2-))"
    r"(8[a-d]|12[ab]|17a|30a|35b|brcm ?priv1|106[ab]|212a)\b"
)
_ANNEX = re.compile(r"annex(?: s| mode| type)?\W{0,40}([abijlm])\b(?!/)")
_FAMILIES = {  # each is looked for in what the ones before it leave
    "g.fast": r"g\W?fast|g\W?9701",
    "vdsl2": r"\bvdsl|g\W?993\W[25]",
    "adsl2+": r"adsl ?2 ?(?:\+|p(?:lus)?\b)|g\W?992\W5|g\W?dmt\W?bis\W?plus",
    "adsl2": r"adsl ?2|g\W?992\W3|g\W?dmt\W?bis",
    "adsl": r"g\W?dmt|g\W?992\W1|t1\.413",
}
_VDSL_PROFILES = {"8b": "vdsl2-8b", "17a": "vdsl2-17a", "35b": "vdsl2-35b", "brcmpriv1": "vdsl2-35b"}
_OTHER_SPACING = "this is a {} line, whose tone spacing is {}; dslnet has only 4312.5 Hz"


@dataclass(frozen=True)
class System:
    """A line's system, as far as its page names it. `family` is `adsl`, `adsl2`, `adsl2+` or `vdsl2`."""

    family: str | None = None
    annex: str | None = None
    vdsl_profile: str | None = None
    vectored: bool = False
    retransmits: bool = False

    @property
    def is_adsl(self) -> bool:
        return self.family not in (None, "vdsl2")

    @property
    def profile(self) -> str | None:
        """The catalogue's nearest."""
        if not self.is_adsl:
            return self.vdsl_profile and _VDSL_PROFILES.get(self.vdsl_profile, "vdsl2-12a")
        if self.annex not in ("b", "j", "m"):
            return self.family
        return f"{'adsl2+' if self.family == 'adsl2+' else 'adsl'}-annex-{self.annex}"


def read_system(rows: Iterable[str], place: Place) -> System:
    """A row that lists several systems says what the modem can do. Of the others, the last of the clearest holds."""
    family = annex = profile = None
    in_use = ""
    lowered = [spaced(row).lower() for row in rows]
    labelled = [row for label in (_VAGUE_LABEL, _LABEL) for row in lowered if label.search(row)]
    for row in labelled:
        families = _families(re.split(r"[:=\t]", row.strip(), maxsplit=1)[-1])
        if _NOT_IN_USE.search(row) or is_setting(row) or len(families) > 1:
            continue
        annexes, profiles = set(_ANNEX.findall(row)), set(_PROFILE.findall(row))
        is_system = bool(families) or bool(re.match(r"\W*(?:\w+\W)?(?:annex|modulation|standard)", row))
        family = families[0] if families else family
        annex = annexes.pop() if len(annexes) == 1 and is_system else annex
        if len(profiles) == 1 and (families or re.search("profil|mode", row)):
            profile = profiles.pop().replace(" ", "")
        in_use += row if is_system else ""
    if family == "g.fast" or (family is None and str(profile).startswith(("106", "212"))):
        raise InputError(_OTHER_SPACING.format("G.fast", "51.75 kHz"), place)
    if profile == "30a" and family in (None, "vdsl2"):
        raise InputError(_OTHER_SPACING.format("30a", "8625 Hz"), place)
    vectored, retransmits = (bool(re.search(each, in_use)) for each in (r"993\W5|vector", r"998\W4|g\W?inp"))
    return System(family or (profile and "vdsl2"), annex, profile, vectored, retransmits)


def _families(row: str) -> list[str]:
    found = []
    for family, pattern in _FAMILIES.items():
        row, times = re.subn(pattern, " ", row)
        found += [family] if times else []
    return found
