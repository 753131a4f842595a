"""The cases again, in words that no list of the reader's holds."""

import re
import shlex

import pytest

from tests.io.commands import outcomes
from tests.io.test_cases import AT_ONCE, BY_AN_OFFER, CASES, is_right

pytestmark = pytest.mark.filterwarnings("always::fsa_py.DataWarning")

FINNISH = dict(
    pair.split("=")
    for pair in re.split(
        r",\s*",
        """tag=merkki, tag loss=pudonnut, event=kerta, length=pituus, date=päivä, recap=uusinta,
        lake=järvi, recordid=rivi, mothno=yksilö, caught=saalis, recaptured=merkityt, t=nro,
        released=vapautetut, week=viikko, marked=merkitty, recaptures=merkityt, newmarks=uudet,
        site=paikka, pass=poisto, day=vrk, nets=verkot, catch=saalis, occasion=kerta,
        mortal=kuollut, tag code=merkki, event type name=tapahtuma, year=vuosi, mark=merkintä,
        recapture=kontrolli, recovery=löytö, id=yksilö, status=tila, fate=kohtalo, alive=elossa,
        dnf=ei havaittu, frequency=frekvenssi, efsite=koeala, efpass=poisto, species=laji,
        forklength=pituus, effort=ponnistus, session=jakso, found in pass=Löytyi, totals=Yht,
        survey=Laskenta, tag number=Numero, cohort=erä, y=K, n=E, r=U, tl=kadonnut,
        detector=loukku""",
    )
)
WORD = re.compile(
    rf"(?<![\w.-])({'|'.join(sorted(FINNISH, key=len, reverse=True))})(?![\w.-])", re.IGNORECASE
)
COMMANDS = {
    command: expected
    for command, expected in (AT_ONCE | BY_AN_OFFER).items()
    if command.split()[1].endswith((".csv", ".txt")) and "missing" not in command
}


def translated(text):
    return WORD.sub(lambda word: FINNISH[word[0].lower()], text)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_right_value_is_reached(command, tmp_path):
    name, file, *options = shlex.split(command)
    text = translated((CASES / file).read_text(encoding="utf-8"))
    (tmp_path / file).write_text(text, encoding="utf-8")
    first, others = outcomes([name, str(tmp_path / file), *map(translated, options)])
    right = [each.document and is_right(each, COMMANDS[command]) for each in (first, *others)]
    assert any(right), first.messages
