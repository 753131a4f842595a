"""Refusals under a cap on memory, and seeded fuzzing: the outcome is a result or an InputError."""

import contextlib
import gzip
import importlib
import random
import struct
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import pytest

from fsa_py import FsaWarning, InputError, io
from fsa_py.core import limits
from fsa_py.io.formats.inp import parse_inp

SAMPLES = Path(__file__).parent / "samples"
R_HEADER = b"X\n" + struct.pack(">3i", 2, 0x40202, 0x20300)


def huge_file(path):
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)


def packed_workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = limits.UNPACKED_BYTES + 1


def packed_r_file(path):
    path.write_bytes(gzip.compress(bytes(10**6)) * (limits.UNPACKED_BYTES // 10**6 + 1))


TOO_LARGE = {
    "file": huge_file,
    "workbook": packed_workbook,
    "R file": packed_r_file,
    "R strings": lambda path: path.write_bytes(R_HEADER + struct.pack(">2i", 16, 10**9)),
    "R sequence": lambda path: path.write_bytes((SAMPLES / "sequence.rds").read_bytes()),
    "rows": lambda path: path.write_text("1\n" * (limits.TABLE_ROWS + 2)),
    "columns": lambda path: path.write_text("1," * 100_000),
    "line": lambda path: path.write_text("1" * 2_000_000),
    "occasions": lambda path: path.write_text("ch\n" + "01" * 1001),
    "animals": lambda path: path.write_text("ch,freq\n01,1e12\n"),
    "padded cells": lambda path: path.write_text("1,0\n" * 20_000 + "1," * 4_000),
}


@pytest.mark.parametrize("write", TOO_LARGE.values(), ids=TOO_LARGE)
def test_refusal_under_a_memory_cap(tmp_path, write):
    for module in ("openpyxl", "fsa_py.io.formats.rparser"):  # so that no import is measured
        importlib.import_module(module)
    write(tmp_path / "big")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit is"):
            io.read_histories(tmp_path / "big")
        assert tracemalloc.get_traced_memory()[1] < 64_000_000
    finally:
        tracemalloc.stop()


SEEDS = [
    "/* 2 groups */\n/* A */ 1.01 1 0 2.5;\n0110 0 -2 3;\n",
    "id,y2001,sex,y2002,freq\n1,1,F,0,2\n2,0,M,1,1\n3,1,F,1,4\n",
    'Title\n\nch;n;mass\n0101;3;1,5\n"1100";2;2,5\nTotal;5;\n',
    "tag,date,site,lost on capture\nA,13/1/20,Up,n\nB,28-Mar-2020,Up,y\nA,2020-05-03,Up,n\n",
    "id,year,month,session\n1,2020,5,spring\n1,2020,9,fall\n2,2021,5,spring\n",
    ",1,2,3\n1,,4,2\n2,,,5\nm,0,4,7\nu,20,16,9\nR,20,19,0\n",
    "date,n,m,R\n28-Mar,20,0,20\n1-Apr,25,4,25\n",
    "site,pass,catch,effort\nA,1,30,2\nA,2,12,2\nB,1,9,1\nB,2,3,1\n",
    "site,p1,p2,p3\nA,30,12,5\nB,21,6,\n",
]
PIECES = [
    *',;\t\n\r" .-/:#01x',
    *("/*", "*/", "NA", "1e999", "1e300", "9" * 30, "\0", "é", "²", "٣", "ch", "freq", "m", "---"),
    *("Total", "date", "catch", "line", "2020-02-30", "1,000", "\n\n", ",,"),
]
READERS = [io.read_histories, io.read_counts, io.read_catches, io.read_method_b]


def mutated(text, chance):
    for _ in range(chance.randint(1, 4)):
        at, span = chance.randrange(len(text) + 1), chance.choice([0, 0, 1, 2, 5, 20])
        piece = chance.choice(["", chance.choice(PIECES), chance.choice(PIECES), text[at:][:9]])
        text = text[:at] + piece + text[at + span :]
    return text


def test_fuzzed_inp_text():
    chance, parsed = random.Random(1), 0
    for _ in range(3000):
        with contextlib.suppress(InputError):
            records = parse_inp(mutated(SEEDS[0], chance))
            assert len(records.histories) == len(records.values)
            parsed += 1
    assert 100 < parsed < 2900


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_fuzzed_tables(saved, seed):
    chance, read = random.Random(seed), 0
    warnings.simplefilter("ignore", FsaWarning)
    for _ in range(40):
        path = saved(mutated(SEEDS[seed], chance))
        for reader in READERS:
            with contextlib.suppress(InputError):
                read += len(reader(path)) > 0
    assert read


def test_fuzzed_r_files(saved):
    chance, refused = random.Random(1), 0
    original = gzip.decompress((SAMPLES / "histories.rds").read_bytes())
    warnings.simplefilter("ignore", FsaWarning)
    for _ in range(150):
        data = bytearray(original)
        data[chance.randrange(len(data))] = chance.choice([0, 1, 2, 13, 16, 19, 127, 254, 255])
        for reader in (io.read_histories, io.read_r):
            try:
                reader(saved(bytes(data)))
            except InputError:
                refused += 1
    assert 0 < refused < 300
