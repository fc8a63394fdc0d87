"""Whatever is in a file, a reader gives rows or a problem that names the file."""

import io
import zipfile
from datetime import date
from decimal import Decimal

import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

TABLE = 'id;date;account;class;expiry;side;quantity;price\na;22/03/2021;A;KAP;Jun-21;B;1.000;"0,5"\n'
MAPPING = (
    'ignore = ["x"]\n[columns]\nid = ["id", "account"]\n[constants]\nversion = 1\n[values.side]\nB = "buy"\n'
)
SAMPLES = {
    "table": TABLE,
    "json": '[{"account": "A", "class": "KAP", "expiry": "2021-06", "long": 1, "netting": "net"},\n{}]',
    "toml": '[[action]]\nid = "X"\nex_date = 2021-03-22\nratio = 0.5\nseries = [{ strike = "1" }]\n[[venue]]',
    "fix": "8=FIX.4.4|9=0|35=AE|571=R|55=KAP|200=202106|75=20210322|32=1|31=2|54=1|448=A|452=24|10=000|\n"
    "8=FIX.4.4|9=0|35=AE|571=S|572=R|487=1|10=000|\n8=FIX.4.4|9=0|35=AP|1=A|48=K|22=8|703=FIN|704=1|10=000|",
    "fixml": '<?xml version="1.0" encoding="ISO-8859-1"?><FIXML><TrdCaptRpt TrdID="T" LastQty="1">'
    '<Instrmt Sym="K" MMY="202106"/><RptSide Side="1" Acct="A"/></TrdCaptRpt><PosRpt/></FIXML>',
    "class_file": "<Flow><Data><Symbol>1K</Symbol><Class-Group>K</Class-Group><Class-Type>F</Class-Type>"
    "<Market-Id>2</Market-Id><CMV>1</CMV></Data></Flow>",
    "risk_arrays": "<Flow><Data><Downside5>1</Downside5><Class-Type>O</Class-Type><Market-Id>2</Market-Id>"
    "<Year>2021</Year></Data></Flow>",
}
INSERTS = st.binary(max_size=3) | st.sampled_from(
    [text.encode() for text in (*"\"',;|=<>[]{}.-%\n\r0 ²", "9" * 30, "e99", "nan", "\ufeff", "\\ud800")]
)
EDITS = st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 4), INSERTS), min_size=1, max_size=3)


def edited(content, edits):
    for place, length, insert in edits:
        place %= len(content) + 1
        content = content[:place] + insert + content[place + length :]
    return content


def assert_answered(reading):
    assert reading.sources or reading.problems or reading.notes
    assert all(problem.file and problem.remedy for problem in reading.problems)
    assert all(len(batch.rows) == len(batch.lines) for batch in reading.batches)


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_damaged_text_file(read, statement, sample, edits):
    content = edited(SAMPLES[sample].encode(), edits)
    assert_answered(read(content, date=date(2021, 3, 22)))
    found, problems = statement(content)
    assert (found is None) == bool(problems)


@settings(max_examples=60)
@given(edits=EDITS)
def test_a_damaged_mapping(read, edits):
    assert_answered(read(TABLE, edited(MAPPING.encode(), edits)))


@settings(max_examples=60)
@given(
    edits=EDITS,
    part=st.sampled_from(["sheet1", "styles", "workbook.xml", "sharedStrings", None]),
    gap=st.sampled_from([1, 500_000]),
)
def test_a_damaged_workbook(read, workbook, edits, part, gap):
    rows = [["date", "class", "margin_interval"], [date(2021, 3, 22), "K", (0.1, "0%")]]
    content = workbook(lambda book: book["Sheet"].move_range("A2:C2", rows=gap), Sheet=rows)
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                zipfile.ZipInfo(name), edited(old.read(name), edits if part and part in name else ())
            )
    assert_answered(read(result.getvalue() if part else edited(content, edits)))


@settings(max_examples=60)
@given(edits=EDITS)
def test_a_damaged_parquet_file(read, edits):
    table = pyarrow.table({"date": [date(2021, 3, 22)], "underlying": ["K"], "price": [Decimal("1.5")]})
    pyarrow.parquet.write_table(table, content := io.BytesIO())
    assert_answered(read(edited(content.getvalue(), edits)))


@settings(max_examples=60)
@given(content=st.binary(max_size=60))
def test_any_bytes(read, content):
    assert_answered(read(content))


@settings(max_examples=60)
@given(
    values=st.lists(st.decimals(Decimal("0.001"), 10**7, places=3), min_size=1, max_size=4),
    marks=st.sampled_from([",.", ".,", " ,"]),
)
def test_a_number_is_read_right_or_not_at_all(read, values, marks):
    texts = [f"{value:,}".translate(str.maketrans(",.", marks)) for value in values]
    reading = read("date;underlying;price\n" + "".join(f"2021-03-22;K;{text}\n" for text in texts))
    assert "--decimal" in reading.refusal or reading.column("price") == values
