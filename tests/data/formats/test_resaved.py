"""The same table, saved in other ways, gives the same counts."""

import csv
import gzip
import io
import unicodedata
from functools import cache

import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, FILES, all_tables

SAMPLES = [FILES / "clean.csv", DATASETS / "vote.csv", DATASETS / "penguins.csv"]


def joined(rows, sep=",", end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=sep, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue()


def respelt(rows, spell):
    def cell(text):
        return spell(float(text)) if text.replace(".", "").isdigit() else text

    return [rows[0], *([cell(text) for text in row] for row in rows[1:])]


def european(number):
    return f"{number:,.1f}".translate(str.maketrans(",.", ".,"))


def numbered(rows, name, start):
    return [[*name, *rows[0]], *([str(k), *row] for k, row in enumerate(rows[1:], start))]


def below_header(rows, *extra):
    return [rows[0], *([make(name) for name in rows[0]] for make in extra), *rows[1:]]


FORMS = {
    "mark": lambda rows: joined(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: joined(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: joined(rows).encode("utf-16-be"),
    "utf-32": lambda rows: joined(rows).encode("utf-32"),
    "gzip": lambda rows: gzip.compress(joined(rows, "\t").encode()),
    "semicolons": lambda rows: joined(rows, ";"),
    "pipes": lambda rows: joined(rows, "|"),
    "spaces": lambda rows: joined(rows, " "),
    "aligned": lambda rows: "\n".join("".join(f"{cell:>42}" for cell in row) + " " for row in rows),
    "sep line": lambda rows: "sep=~\r\n" + joined(rows, "~"),
    "cr": lambda rows: joined(rows, end="\r"),
    "mixed line ends": lambda rows: (
        joined(rows[:9], end="\r\n") + joined(rows[9:20], end="\r") + joined(rows[20:]).strip()
    ),
    "quoted": lambda rows: joined(rows, quoting=csv.QUOTE_ALL),
    "padded quotes": lambda rows: "\n".join(" , ".join(f'"{cell}"' for cell in row) for row in rows),
    "padding": lambda rows: joined([[f"\xa0{cell} " if k % 2 else cell for cell in row] for k, row in enumerate(rows)]),
    "trailing separator": lambda rows: joined([[*row, ""] for row in rows]),
    "trailing separator below the header": lambda rows: joined([rows[0], *([*row, ""] for row in rows[1:])]),
    "trailing separator in the header": lambda rows: joined([[*rows[0], ""], *rows[1:]]),
    "title": lambda rows: "Results, wave 2; final\n\n" + joined(rows),
    "padded title": lambda rows: joined([[cell] + [""] * (len(rows[0]) - 1) for cell in ("Results", "")] + rows),
    "details": lambda rows: joined([["Exported:", "2024-03-01"], ["By:", "the office"], [], *rows]),
    "title as wide as the table": lambda rows: joined([[f"word {k}" for k in range(len(rows[0]))], [], *rows]),
    "group names": lambda rows: joined([["first", "", "second"] + [""] * (len(rows[0]) - 3), *rows]),
    "blank rows": lambda rows: joined([[], rows[0], [], *rows[1:9], [" "], [""] * len(rows[0]), *rows[9:], [], []]),
    "questions": lambda rows: joined(below_header(rows, "What about {}?".format, '{{"ImportId":"{}"}}'.format)),
    "blank line above questions": lambda rows: joined(below_header(rows, "{}?".format)).replace("\n", "\n\n", 1),
    "questions beside a constant": lambda rows: joined(
        [[*row, "same" if k else "remark"] for k, row in enumerate(below_header(rows, "On {}".format, "#{}".format))]
    ),
    "response row": lambda rows: joined([rows[0], ["Response", *rows[1][1:]], *rows[1:]]),
    "header twice": lambda rows: joined([*rows[:50], rows[0], *rows[50:]]),
    "total": lambda rows: joined([*rows, ["Total"] + ["99"] * (len(rows[0]) - 1)]),
    "remark": lambda rows: joined([*rows, ["Source: the office"] + [""] * (len(rows[0]) - 1)]),
    "pandas index": lambda rows: joined(numbered(rows, [""], 0)),
    "pandas index, read and saved again": lambda rows: joined(numbered(rows, ["Unnamed: 0"], 0)),
    "R write.table": lambda rows: joined(numbered(rows, [], 1), " ", quoting=csv.QUOTE_ALL),
    "decimal commas": lambda rows: joined(respelt(rows, lambda x: f"{x:g}".replace(".", ",")), ";"),
    "European groups": lambda rows: joined(respelt(rows, european), ";"),
    "English groups": lambda rows: joined(respelt(rows, lambda x: f"{x:,g}")),
    "spaced groups": lambda rows: joined(respelt(rows, lambda x: european(x).replace(".", "\u202f")), "\t"),
    "exponents": lambda rows: joined(respelt(rows, "{:.6E}".format)),
    "signs and zeros": lambda rows: joined(respelt(rows, "{:+.2f}".format)),
    "other markers": lambda rows: joined(
        [[{"NA": "#N/A", "?": "NULL"}.get(cell, cell) for cell in row] for row in rows]
    ),
    "reversed": lambda rows: joined([row[::-1] for row in (rows[0], *rows[:0:-1])]),
}


@cache
def original(path):
    return list(csv.reader(path.read_text().splitlines())), all_tables(rt.count(path))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_text_forms(path, form, write):
    rows, expected = original(path)
    assert all_tables(rt.count(write(FORMS[form](rows)))) == expected


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_other_containers(path, tmp_path, run):
    frame, expected = pd.read_csv(path), original(path)[1]
    frame.to_parquet(tmp_path / "data.parquet", row_group_size=70)
    frame.iloc[::-1].set_axis(frame.index.to_numpy() ** 2).to_parquet(tmp_path / "indexed.parquet")
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        frame.to_excel(book, sheet_name="first", index=False)
        frame.to_excel(book, sheet_name="second", startrow=2, startcol=1)
    sources = [frame, frame.convert_dtypes(), frame.convert_dtypes(dtype_backend="pyarrow"), frame.astype(object)]
    sources += [tmp_path / name for name in ("data.parquet", "indexed.parquet", "data.xlsx")]
    for source in [*sources, io.StringIO(path.read_text()), io.BytesIO(path.read_bytes())]:
        assert all_tables(rt.count(source)) == expected
    assert all_tables(rt.count(tmp_path / "data.xlsx", sheet="second")) == expected
    assert run("learn", "-", "--json", stdin=gzip.compress(path.read_bytes())).stdout == rt.learn(path).to_json()


def test_both_spellings_of_an_accent(write):
    text = (FILES / "clean.csv").read_text().replace("west", unicodedata.normalize("NFD", "côté"), 9)
    assert rt.count(write(text.replace("west", "côté"))).states("region") == ["côté", "north", "south"]


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: t.isoformat() + "Z",
        lambda t: t.strftime("%d/%m/%Y %H:%M"),
        lambda t: t.strftime("%d.%m.%y"),
        lambda t: t.strftime("%d %b %Y"),
        lambda t: t.strftime("%A, %B %d, %Y"),
        lambda t: t.strftime("%I:%M %p"),
        lambda t: t.strftime("%Y%m%d"),
        lambda t: t.timestamp(),
        lambda t: t.timestamp() / 86400 + 25569,
    ],
)
def test_spellings_of_time_are_set_aside(spell, write):
    frame = pd.read_csv(FILES / "clean.csv").assign(
        submitted=list(map(spell, pd.date_range("2024-01-01", periods=160, freq="19h")))
    )
    assert rt.count(write(frame.to_csv(index=False))).set_aside == {"submitted": "timestamp"}


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gbk", each)
        for each in ("男 女", "北京 南京", "北部 南部 东部", "高 低", "好 不好", "经常 偶尔 从不", "城区 郊区")
    ]
    + [
        ("cp949", each)
        for each in (
            "남 여",
            "서울 부산",
            "만족 불만족",
            "높음 낮음",
            "좋다 나쁘다",
            "자주 가끔 전혀",
            "커피 녹차 우유",
        )
    ],
)
def test_a_few_chinese_or_korean_labels_are_told_apart(encoding, labels, write):
    text = "a,b\n" + "".join(f"{label},{other}\n" for label in labels.split() for other in "xy") * 10
    assert rt.count(write(text.encode(encoding))).states("a") == sorted(labels.split())
