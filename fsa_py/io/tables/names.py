"""The names that people give their columns."""

import re
import unicodedata


def key(name: object) -> str:
    """A column's name without case, accents, punctuation or units.

    >>> key("Tag No."), key("Catch (fish)"), key("PIT_tag #")
    ('tagno', 'catch', 'pittag')
    """
    text = unicodedata.normalize("NFKD", str(name)).casefold()
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", text)
    folded = re.sub(r"[\W_]", "", bare) or re.sub(r"[\W_]", "", text)
    return "year" if folded == "yr" else folded


def _all(stems: str, endings: str = "", beginnings: str = "") -> frozenset[str]:
    return frozenset(
        beginning + stem + ending
        for stem in stems.split()
        for ending in ["", *endings.split()]
        for beginning in ["", *beginnings.split()]
    )


_NUMBER = "id no nr num number code"

HISTORY = _all("ch eh history histories hist caphist", "", "capture cap encounter enc detection")
FREQUENCY = _all("freq frequency frequencies")
# Taken for a frequency only where no history is repeated.
COUNT = _all("count counts n number num animals fish individuals", "", "number numberof n no")
TAG = _all("tag pit band ring eartag floy transponder", _NUMBER, "pit floy fish animal")
ANIMAL = _all("animal fish individual indiv ind bird turtle mark", _NUMBER) - {"mark"}
ID = _all("id uid uniqueid")
DATE = _all("date datetime datum fecha", "time caught captured ofcapture", "capture cap sample")
DATE |= _all("date", "", "sampling survey catch event encounter trap obs observation")
OCCASION = _all("occasion occ event session sample period visit survey trip pass", _NUMBER)
OCCASION |= _all("occasion event period session", "", "capture sampling sample trap primary")
TIME = _all(
    "year month week day night season time", "no number", "capture sample sampling survey trap"
)
MAYBE_LOST = _all("lost loss losses dead died death mort mortality killed removed")
LOST = frozenset(name + ending for name in MAYBE_LOST for ending in ("oncapture", "atcapture"))
CATCH = _all(
    "catch catches caught captured captures removed removals count ct", "", "total n number"
)
PASS = _all("pass run removal sweep haul", _NUMBER)
EFFORT = _all("effort")
MARKED = _all("marked marks tagged", "atlarge", "n number total")
RECAPTURED = _all("recaptures recaptured recaps recap recapture", "", "n number total")
UNMARKED = _all("unmarked untagged unclipped new", "", "n number total")
RELEASED = _all("released releases returned", "", "n number total marked marks")
EXAMINED = CATCH - {"removed", "removals"} | _all("examined", "", "n number total")
GROUPING = _all("site station stream reach lake location species sex group plot section", _NUMBER)

SEEN = _all("caught captured capture detected detection det seen observed present encountered")
# What a column of 0 and 1 may describe, other than an occasion.
TRAIT = _all("sex gender male female adult juvenile juv age stage mature maturity", "class", "is")
TRAIT |= _all("treatment treated control hatchery wild origin size length weight mass")
MEASURED = _all("length len weight wt mass fl tl sl", "mm cm in g kg", "fork total standard")
DURATION = _all("seconds secs sec minutes mins hours hrs duration")

# Words that only strengthen what the content shows: no reading rests on one alone.
SAYS_RECAPTURE = re.compile(r"(?<!non)(?<!non-)(?<!not )(?<!no )re-?cap|wiederf")
SAYS_NEW = re.compile(
    r"(?:is)?(?:new|neu|nuev|nuov|nouv|nov[oa]|nieuw|ny[at]?$|first|initial|erst|primer|premi)"
    r"|(?:un?|o|not?|non|sin|sans|sem|senza|ohne|nicht|uten|utan|zonder|without)"
    r"(?:ge)?(?:mar[ckq]|merk|clip|tag|punch)"
)
SAYS_DEAD = re.compile(
    r"(?<!not )(?<!no )\b(?:dead|died|death|mort(?!ar)|muert|kill|euthan|sacrific|carcass|tot\b"
    r"|d[öø]d[ae]?\b|dood|kuol|martw|mrtv|verendet)|†"
)
SAYS_FATE = re.compile(r"^fate|fate$|disposition|schicksal|verbleib|destin[oy]$|devenir")
SAYS_ALIVE = re.compile(r"(?:is|released)?(?:alive|live|survived)|released")
SAYS_UNSEEN = re.compile(
    r"^(?:not?|un)[ _-]?(?:seen|found|detect|caught|captur|observ|locat|signal)\w*$|^absent$"
)

SAYS_EFFORT = re.compile(
    r"effort|^(?:n|no|num|number)?(?:of)?(?:nets|traps|hooks|pots|sets)|hours|soak"
)
SAYS_CONDITIONS = re.compile(
    r"temp|weather|crew|observ[ae](?:r|dor|teur)|length|weight|depth|width|cumul|cpue"
    r"|wetter|witterung|meteo|clima|pogoda|^(?:weer|vader|vær|vejr|saa|sky|wind)$|cloud|^rain(?!b)"
    r"|^team|equip[eo]$|mannschaft|besatzung|squadra|cuadrilla|ploeg|staff|personnel|initials"
    r"|operat(?:or|eur)|recorde[rd]|measure(?:r|dby)|beobachter|bearbeiter"
    r"|conductiv|leitf|turbid|clarity|visibility|volt"
)
SAYS_SAMPLED = re.compile(r"photo|scales?(?:taken|sample)?$|genetic|^dna|dna$|tissue|swab")
# The values of a column of weather or of crews, whatever it is called.
SAYS_SKY_OR_CREW = re.compile(
    r"\b(?:sun(?:ny)?|rainy?|cloud[sy]?|fog(?:gy)?|overcast|drizzle|showers|windy|sonn(?:e|ig)"
    r"|regen|regn|bew[öo]lkt|wolkig|bedeckt|nebel|soleil|pluie|nuageux|couvert|sol|soleado|lluvia"
    r"|nublado|sole|pioggia|nuvoloso|chuva|zon|bewolkt|skyet|mulet|team|crew|[eé]quip[eo])\b"
)

KNOWN = frozenset.union(
    *(HISTORY, FREQUENCY, TAG, ANIMAL, ID, DATE, OCCASION, TIME, CATCH, EFFORT, GROUPING),
    *(MARKED, RECAPTURED, RELEASED, frozenset("nmr")),
) - {"count", "fish", "day", "animal"}  # these also stand in rows of units


def suggests_tag(name: str) -> bool:
    """Whether a name that is not listed above still speaks of a tag or an animal's id.

    >>> [suggests_tag(name) for name in ("Unique Tag ID", "FrogID", "tag colour", "site_id")]
    [True, True, False, False]
    """
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    if not words or key(name) in KNOWN or {"trap", "net", "observer", "crew"} & set(words):
        return False
    return words[-1] in ("id", "tag") or (bool(TAG & set(words)) and words[-1] in _NUMBER.split())
