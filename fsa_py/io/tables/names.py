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
SAYS_DEAD = re.compile(
    r"(?<!not )(?<!no )\b(?:dead|died|death|mort(?!ar)|muert|kill|euthan|sacrific|carcass|tot\b)"
)
SAYS_ALIVE = re.compile(r"(?:is|released)?(?:alive|live|survived)|released")
SAYS_UNSEEN = re.compile(
    r"^(?:not?|un)[ _-]?(?:seen|found|detect|caught|captur|observ|locat|signal)\w*$|^absent$"
)

SAYS_EFFORT = re.compile(
    r"effort|^(?:n|no|num|number)?(?:of)?(?:nets|traps|hooks|pots|sets)|hours|soak"
)
SAYS_CONDITIONS = re.compile(r"temp|weather|crew|observer|length|weight|depth|width|cumul|cpue")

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
