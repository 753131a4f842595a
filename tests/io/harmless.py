"""Healthy studies, with the columns that field sheets keep beside them, under any names.

None of those columns bears on the estimate, so none should draw a question.
"""

import numpy as np

from tests.io.styles import captures, flags

SKIES = ["sun", "rain", "fog", "cloud"]
CREWS = ["north", "south", "Team A", "Team B"]


def conditions(style, unit):
    """What is noted once for each unit of work, such as a day or a pass."""
    count, rng = max(unit) + 1, style.rng
    columns = {
        "weather": rng.choice(SKIES[: style.chance.randint(2, 4)], count),
        "crew": rng.choice(CREWS[style.chance.choice([0, 2]) :][:2], count),
        "crew size": rng.integers(3, 5, count),
        "temperature": rng.normal(12, 1.5, count).round(style.chance.randint(0, 1)),
        "conductivity": rng.normal(180, 15, count).astype(int),
    }
    return {role: values[unit] for role, values in columns.items()}


def of_each_animal(style, animal):
    """What is noted of each animal in the hand."""
    rows, count, rng = len(animal), max(animal) + 1, style.rng
    size = rng.normal(210, 30, count)[animal]
    return {
        "length": (size + rng.normal(0, 2, rows)).astype(int),
        "weight": (size / 3 + rng.normal(0, 2, rows)).round(1),
        "sex": rng.choice(["F", "M", "U"], count, p=[0.48, 0.48, 0.04])[animal],
        "condition": rng.choice([1, 2, 3, 4, 5], rows, p=[0.04, 0.2, 0.5, 0.22, 0.04]),
        "notes": rng.choice(["", "scar", "torn fin", "leech"], rows, p=[0.94, 0.02, 0.02, 0.02]),
        "scales": flags(style, rng.random(rows) < 0.3),
        "observer": rng.choice(["obs a", "obs b"], rows),
    }


def some(style, columns):
    return {role: columns[role] for role in style.chance.sample(sorted(columns), 4)}


def tagged(style):
    p, animals = style.chance.choice([(0.08, 500), (0.2, 200), (0.4, 40), (0.5, 120)])
    occasion, animal, _ = captures(style, style.chance.randint(3, 6), animals, p)
    role, times = style.times(max(occasion) + 1)
    style._names |= {role: role, "tag": "tag"}
    columns = {role: [times[at] for at in occasion], "tag": [style.tag(x + 1) for x in animal]}
    others = conditions(style, occasion) | of_each_animal(style, animal)
    return style.chance.choice(["closed", "fit"]), columns, some(style, others)


def clipped(style):
    occasion, animal, first = captures(style, style.chance.randint(2, 4), 200, 0.3)
    style._names |= {"sample": "sample", "recap": "recap"}
    columns = {"sample": occasion + 1, "recap": np.where(first, "N", "Y")}
    others = conditions(style, occasion) | of_each_animal(style, animal)
    return "closed", columns, some(style, others)


def removals(style):
    """The site, pass and catch of each pass."""
    sites = style.chance.choice([1, 1, 3, 6])
    catch = style.rng.multinomial(style.chance.choice([80, 200]), [0.5, 0.25, 0.125, 0.125], sites)
    style._names |= {"site": "site", "pass": "pass", "catch": "catch"}
    return *np.divmod(np.arange(3 * sites), 3), catch[:, :3].ravel()


def removed_fish(style):
    site, number, catch = removals(style)
    unit = np.repeat(np.arange(len(catch)), catch)
    columns = {"site": [f"S{at}" for at in site[unit]], "pass": number[unit] + 1}
    # The weather is noted at each site, on each pass, or whenever it turns.
    noted = style.chance.choice([site[unit], unit, np.arange(len(unit)) // 45])
    others = conditions(style, noted) | of_each_animal(style, np.arange(len(unit)))
    return "removal", columns, some(style, others)


def passes(style):
    site, number, catch = removals(style)
    columns = {"site": [f"S{at}" for at in site], "pass": number + 1, "catch": catch}
    noted = style.chance.choice([site, np.arange(len(site))])
    return "removal", columns, some(style, conditions(style, noted))


WRITERS = [tagged, clipped, removed_fish, passes]
