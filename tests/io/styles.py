"""One known study, written in many styles: the generator behind test_styles.py.

Each writer returns the file's columns, and the counts that a right reading must find.
The expected counts come from the simulation, never from a reader.
"""

import csv
import datetime
import random

import numpy as np
import pandas as pd

MONTHS = {
    "de": "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "fr": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "es": "ene feb mar abr may jun jul ago sep oct nov dic",
    "it": "gen feb mar apr mag giu lug ago set ott nov dic",
}
YES_NO = [("Y", "N"), ("1", "0"), ("x", ""), ("ja", "nein"), ("kyllä", "ei"), ("W", "E")]


class Style:
    """The choices of one file, drawn from a seed."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.rng = np.random.default_rng(seed)
        self.plain_names = chance.random() < 0.3
        self.yes, self.no = chance.choice(YES_NO)
        self.tag = chance.choice(
            ["{}", "{:04d}", "A{:03d}", "3D9.1C2D{:06X}", "9820004{:08d}"]
        ).format
        self.language = chance.choice([None, None, *MONTHS])
        self._names = {}

    def name(self, role):
        """The role's own word, or a word of no language."""
        letters = (self.chance.choice(pool) for pool in ["bgkpz", "aouy"] * 3 + ["qw"])
        return self._names.setdefault(role, role if self.plain_names else "".join(letters))

    def date(self, day):
        if self.language is None:
            return day.isoformat()
        return f"{day.day} {MONTHS[self.language].split()[day.month - 1]} {day.year}"

    def times(self, count):
        """The role of the column that says when, and its value for each occasion."""
        start = datetime.date(2021, 3, 4)
        dates = [self.date(start + datetime.timedelta(21 * at)) for at in range(count)]
        numbers = [str(at + 1) for at in range(count)]
        return self.chance.choice(
            [
                ("date", dates),
                ("date", dates),
                ("occasion", numbers),
                ("occasion", [f"Runde {x}" for x in numbers]),
            ]
        )

    def harmless(self, occasion, animal=None):
        """Columns that must draw no question, for rows on these occasions."""
        rows, count, pick = len(occasion), max(occasion) + 1, self.rng.choice
        columns = {
            "weather": pick(["sun", "rain", "fog"], count)[occasion],
            "crew": pick(["north", "south"], count)[occasion],
            "temperature": self.rng.normal(12, 2, count).round(1)[occasion],
        }
        if animal is not None:
            size = self.rng.normal(210, 30, max(animal) + 1)[animal]
            columns |= {
                "length": (size + 3 * np.asarray(occasion)).astype(int),
                "weight": (size / 3 + self.rng.normal(0, 2, rows)).round(1),
                "sex": pick(["F", "M"], max(animal) + 1)[animal],
                "gear": pick(["fyke", "seine", "rod"], rows),
            }
        kept = self.chance.sample(sorted(columns), self.chance.randint(0, len(columns)))
        return {role: list(columns[role]) for role in kept}

    def write(self, columns, folder):
        """The file, with its columns named and shuffled, in some format."""
        roles = self.chance.sample(list(columns), len(columns))
        frame = pd.DataFrame({self.name(role): columns[role] for role in roles}).astype(str)
        form = self.chance.choice([",", ",", ";", "\t", "xlsx", "parquet"])
        path = folder / f"study.{form if form.isalpha() else 'csv'}"
        if form == "xlsx":
            frame.to_excel(path, index=False)
        elif form == "parquet":
            frame.to_parquet(path)
        else:
            title = self.chance.choice(["", "", "Field season of 2021\n\n", "# checked twice\n"])
            text = frame.to_csv(sep=form, index=False, quoting=csv.QUOTE_MINIMAL)
            path.write_text(title + text, encoding="utf-8")
        return str(path)


def captures(style, occasions, animals=150, p=0.4):
    """The (rows,) occasion and animal of each capture, and whether it is the animal's first."""
    occasion, animal = np.nonzero(style.rng.random((occasions, animals)) < p)
    animal = pd.factorize(animal)[0]
    return occasion, animal, ~pd.Series(animal).duplicated().to_numpy()


def samples(occasion, recaptured, released=True):
    """n, m and the marks at large before each sample."""
    n, m = np.bincount(occasion), np.bincount(occasion, recaptured)
    gain = np.bincount(occasion, np.broadcast_to(released, len(occasion))) - m
    return n, m, np.cumsum(gain) - gain


def schnabel(n, m, M):
    """Petersen's estimate for two samples, and for more Schnabel's with Chapman's 1."""
    return float((n * M).sum() / (m.sum() + (len(n) > 2)))


def rows_of(style, occasion, animal):
    role, times = style.times(max(occasion) + 1)
    columns = {role: [times[at] for at in occasion], "tag": [style.tag(x + 1) for x in animal]}
    return columns | style.harmless(occasion, animal)


def flags(style, rows):
    return [style.yes if each else style.no for each in rows]


def plain(style):
    occasion, animal, first = captures(style, style.chance.randint(3, 6))
    columns = rows_of(style, occasion, animal)
    if style.chance.random() < 0.5:
        columns["recap"] = flags(style, ~first)
    if style.chance.random() < 0.5:
        columns["id"] = range(1, len(animal) + 1)
    return "closed", columns, schnabel(*samples(occasion, ~first))


def untagged(style):
    occasion, animal, first = captures(style, 2, 300)
    columns, bare = rows_of(style, occasion, animal), first & (occasion == 1)
    word = style.chance.choice(["", "NA", "ohne", "sin marca"])
    columns["tag"] = np.where(bare, word, columns["tag"])
    return "closed", columns, schnabel(*samples(occasion, ~first))


def retagged(style):
    occasion, animal, first = captures(style, 2, 300)
    again = ~first & (style.rng.random(len(first)) < 0.3)
    columns = rows_of(style, occasion, animal)
    if style.chance.random() < 0.5:
        columns["old tag"] = np.where(again, columns["tag"], "")
    else:
        columns["recap"] = flags(style, ~first)
    columns["tag"] = np.where(again, [style.tag(x + 500) for x in animal], columns["tag"])
    return "closed", columns, schnabel(*samples(occasion, ~first))


def clipped(style):
    occasion, animal, first = captures(style, style.chance.randint(2, 4), 200)
    columns = rows_of(style, occasion, animal) | {"recap": flags(style, ~first)}
    del columns["tag"]
    return "closed", columns, schnabel(*samples(occasion, ~first))


def deaths(style):
    occasion, animal, first = captures(style, 5, p=0.5)
    dies = style.rng.random(len(animal)) < 0.08
    kept = (pd.Series(dies).groupby(animal).cumsum() - dies).to_numpy() == 0
    occasion, animal, first, dies = (each[kept] for each in (occasion, animal, first, dies))
    columns = rows_of(style, occasion, animal) | {"dead": flags(style, dies)}
    return "closed", columns, schnabel(*samples(occasion, ~first, ~dies))


def not_seen(style):
    occasion, animal, first = captures(style, 4, 60)
    seen = set(zip(occasion, animal, strict=True))
    start = dict(zip(animal[first], occasion[first] * style.chance.randint(0, 1), strict=True))
    listed = np.array([(at, x) for at in range(4) for x in start if at >= start[x]])
    columns = rows_of(style, *listed.T)
    columns["detected"] = flags(style, [tuple(pair) in seen for pair in listed])
    return "closed", columns, schnabel(*samples(occasion, ~first))


def counts(style):
    occasion, _, first = captures(style, 6, 900, 0.15)
    n, m, M = samples(occasion, ~first)
    role, times = style.times(6)
    columns = {"caught": n.tolist(), "recaptured": m.astype(int).tolist()}
    columns |= style.chance.choice(
        [{"released": n.tolist()}, {"marked": (n - m).astype(int).tolist()}]
    )
    others = {role: times} | style.harmless(np.arange(6))
    if label := style.chance.choice([None, " ", "Yhteensä"]):
        columns = {name: [*values, sum(values)] for name, values in columns.items()}
        others = {name: [*values, label * (name == role)] for name, values in others.items()}
    return "closed", columns | others, schnabel(n, m, M)


def passes(style, effort):
    left, catches = 2000, []
    for spent in effort:
        catches.append(int(style.rng.binomial(left, 1 - np.exp(-0.45 * spent / np.mean(effort)))))
        left -= catches[-1]
    labels = style.chance.choice(
        [["1", "2", "3", "4"], ["I", "II", "III", "IV"], [f"Zug {x}" for x in "1234"]]
    )
    return np.array(catches), labels


def removed_fish(style):
    catches, labels = passes(style, [1, 1, 1])
    catches //= 8
    number = np.repeat([0, 1, 2], catches)
    columns = {"pass": [labels[at] for at in number]} | style.harmless(number)
    columns["length"] = style.rng.integers(60, 200, len(number))
    return "removal", columns, catches.tolist()


def uneven_effort(style):
    effort = style.chance.sample([4, 6, 9, 12], 4)
    catches, labels = passes(style, effort)
    slope, intercept = np.polyfit(np.cumsum(catches) - catches, catches / effort, 1)
    columns = {"pass": labels, "nets": effort, "catch": catches} | style.harmless(np.arange(4))
    style._names["catch"] = "catch"
    return "removal", columns, -intercept / slope


WRITERS = [
    plain,
    untagged,
    retagged,
    clipped,
    deaths,
    not_seen,
    counts,
    removed_fish,
    uneven_effort,
]
