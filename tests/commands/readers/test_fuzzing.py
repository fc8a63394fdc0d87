"""Any input gives facts or a located refusal, all the way into a ledger.

Each run is seeded and short. For a longer one, with new inputs:

    FUZZ_ROUNDS=20000 FUZZ_SEED=$RANDOM .venv/bin/python -m pytest tests/commands/readers/test_fuzzing.py
"""

import gzip
import io
import os
import random
import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from commands import Ledger, ReadOptions, Refusal
from commands.readers.templates import mapping_template, template
from commands.readers.values.dates import date_readings, expiry_month, expiry_week
from commands.readers.values.numerals import number_readings
from commands.readers.values.raw import CellFault
from tests.commands.readers import test_broker_exports
from tests.commands.readers.tables import test_flex
from tests.support import action, classes, load

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", "40")), os.environ.get("FUZZ_SEED", "1")

SERIES = "55=KAP|200=202106|205=18|201=1|202=1000|967=0.01|231=500"
LOG = "".join(
    f"8=FIX.4.4|9=0|{fields}|10=000|\n"
    for fields in (
        f"35=AE|571=R1|1003=T|17=X|{SERIES}|75=20210301|32=5|31=2|54=1|15=EUR|448=A|452=24|54=2|1=B",
        f"35=AE|571=R2|572=R1|487=2|{SERIES}|75=20210301|1125=20210301|32=4|31=2|54=1|1=A|54=2|1=B",
        "35=8|17=Y|150=F|55=KAP210618C00010000|60=20210301-09:00:00|32=1|31=2|54=1|1=A|95=3|96=a|b",
        "35=AE|571=R3|442=3|75=20210301|32=1|600=KAP|610=202106w1|624=1|623=2|637=9|54=1|1=A",
        "35=AE|571=R4|572=R2|487=1",
        "35=0|57=",
    )
)
TABLE = """\
id;date;account;class;Expiry Year;Expiry Month;Expiry Day;put_call;strike;side;\
Qty;price;Lot;Status;Orig ID;Codes;Fee
1;22/03/2021;A;KAP;2021;6;18;C;10;S;-3;0,5;500;New;;O;1,5
2;22/03/2021;A;KAP;2021;Jun;;C;10;S;-2;0,5;500;Amended;1;;2
3;23/03/2021;A;KAP210618C00010000;;;;;;B;1;0;;;;A;
4;23/03/2021;A;KAP;21;M;;;;B;1;9;;Cancelled;;;
Total;;;;;;;;;;-3;;;;;;
"""
MAPPING = """\
files = "inp*"
account_role = [24, 38]
paid_fees = "negative"
[columns]
fee = "Fee"
id = ["date", "id"]
expiry = ["Expiry Year", "Expiry Month", "Expiry Day"]
[skip]
id = ["3"]
[kinds.account]
A = "trade"
[values.status]
New = "live"
"""
SAMPLES = {
    "table": TABLE,
    "balances": "account,class,expiry,long,short,net\nZ,KAP,2021-06,1,,-1\nZ,KAP,2021-06,2,0,2\nEOF,2\n",
    "flex": "BOF,U\nBOS,TRNT\nHEADER,TRNT,ClientAccountID,TradeID,TradeDate,AssetClass,Symbol,Expiry,"
    "Buy/Sell,Quantity,TradePrice\nDATA,TRNT,U,1,20210301,FUT,KAPM1,20210618,BUY,1,9\nEOS,TRNT,1\nEOF\n",
    "flex sections": f"{test_flex.POSITIONS}\n{test_flex.HEADER}\n{test_flex.SALE}\n",
    "flex xml": test_flex.XML,
    "adjusted series": "Symbol,Expiry,P/C,Strike,Ex Class,New Strike,Old ISIN,New ISIN\n"
    "OLD,2021-06,C,10,OLD1,8,XX0000000017,XX0000000025\n",
    "fix": LOG,
    "fill and report": "".join(
        f"8=FIX.4.4|9=0|{ids}|{SERIES}|75=20210301|32=5|31=2|54=1|1=A|37=O|77=R|752=1|10=000|\n"
        for ids in ("35=8|49=X|17=E|150=F", "35=AE|49=X|571=R|1003=U", "35=8|49=X|17=F|19=E|150=G")
    ),
    "positions": f"8=FIX.4.4|9=0|35=AP|721=P|727=1|715=20210301|1=A|{SERIES}|703=FIN|704=1|10=000|\n",
    "fixml": '<FIXML><Batch TotMsg="2"><TrdCaptRpt TrdID="T" TrdDt="2021-03-01" LastQty="1" MLegRptTyp="3">'
    '<TrdLeg LastPx="9"><Leg Sym="KAP" Mat="2021-06-18" Side="1"/></TrdLeg><RptSide Side="1" Acct="A"/>'
    '</TrdCaptRpt><ExecRpt ExecID="X" ExecTyp="F" Side="2" Acct="A" LastQty="1" LastPx="1"'
    ' TrdDt="2021-03-01"><Instrmt ID="KAP" MMY="202106" CFI="OC" Strk="1"/></ExecRpt></Batch></FIXML>',
    "action": '[[action]]\nid = "X"\nvenue = "idem"\nunderlying = "KAP"\nex_date = 2021-03-22\n'
    'kind = "other"\nratio = 0.5\nrounding = { lot = 0 }\n'
    'series = [{ class = "KAP210618C00010000", ex_strike = "5" }]\n',
}
SCRAPS = [
    *"\"',;|=<>[]{}.-%/@\n\r0 ²\0\x01\u00a0",
    *(
        "",
        "",
        "-1",
        "0",
        "9" * 30,
        "1e99",
        "nan",
        "\ufeff",
        "Total",
        "2021-02-30",
        "99991231",
        "w5",
        "Cancel",
    ),
]


def mutated(text, chance):
    """Changes whole cells as often as single characters, so that the result is often still a file."""
    for _ in range(chance.randint(1, 3)):
        pieces = re.split(r'([;,|="\n ])', text) if chance.random() < 0.8 else list(text)
        place = chance.randrange(len(pieces))
        pieces[place] = chance.choice(chance.choice([SCRAPS, pieces]))
        text = "".join(pieces)
    return text


def answered(attempt):
    """Whether it went through. A refusal must say where, and what to do."""
    try:
        attempt()
    except Refusal as refusal:
        assert all(problem.remedy for problem in refusal.problems)
        assert all(problem.file or "statement" in problem.message for problem in refusal.problems)
        return False
    return True


@pytest.fixture
def imports(tmp_path, save):
    with Ledger(tmp_path / "ledger.db") as ledger:
        adjustment = action("other", "ratio = 0.8", id="OLD", underlying="OLD", ex_date="2021-03-01")
        load(
            ledger,
            classes(),
            classes(symbol="OLD"),
            adjustment,
            test_broker_exports.CLASS.replace("2024", "2021"),
        )

        def imports(content, mapping=None):
            options = ReadOptions(date=date(2021, 3, 1), mapping=mapping and save(mapping, "map.toml"))
            return answered(lambda: ledger.import_files(save(content), options=options, dry_run=True))

        imports.compares = lambda content: answered(lambda: ledger.reconcile(save(content)))
        yield imports


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file(imports, save, name):
    chance = random.Random(SEED + name)
    assert imports.compares(SAMPLES[name]) if name == "positions" else imports(SAMPLES[name])
    for _ in range(ROUNDS):
        text = mutated(SAMPLES[name], chance)
        imports(text)
        if name in ("balances", "positions"):
            imports.compares(text)
        if name == "table":
            answered(lambda text=text: mapping_template(save(text)))


def test_a_damaged_mapping(imports):
    chance = random.Random(SEED)
    assert imports(TABLE.replace(";Amended;1;", ";New;;"), MAPPING)
    for _ in range(ROUNDS):
        imports(chance.choice([TABLE, LOG]), mutated(MAPPING, chance))


@pytest.mark.parametrize("broker", test_broker_exports.EXPORTS)
def test_a_damaged_export_or_brokers_mapping(imports, broker):
    chance, export = random.Random(SEED + broker), test_broker_exports.EXPORTS[broker]
    mapping = re.sub(" *#.*", "", template(broker).replace("Order #", "Order"))
    assert imports(export, mapping)
    for _ in range(ROUNDS // 2):
        imports(mutated(export, chance), mapping)
        imports(export, mutated(mapping, chance))


def test_a_damaged_archive(imports):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("day/balances.csv"), SAMPLES["balances"], zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("log.gz"), gzip.compress(LOG.encode(), mtime=0))
    chance, sound = random.Random(SEED), [packed.getvalue(), gzip.compress(TABLE.encode(), mtime=0)]
    assert all(map(imports, sound))
    for _ in range(ROUNDS):
        content = bytearray(chance.choice(sound))
        place = chance.randrange(len(content))
        content[place : place + chance.choice([1, 1, 1, 4, 999])] = chance.randbytes(1)
        imports(bytes(content))


def test_a_number_has_the_digits_that_were_written():
    chance = random.Random(SEED)
    for _ in range(ROUNDS * 50):
        text = "".join(chance.choices("0123456789" * 2 + ".,' -()€", k=chance.randint(1, 12)))
        try:
            values = number_readings(text).values()
        except CellFault:
            continue
        for value in values:
            assert isinstance(value, Decimal)
            assert "".join(map(str, value.as_tuple().digits)).lstrip("0") == re.sub(r"\D", "", text).lstrip(
                "0"
            )
            assert value.is_signed() == ("-" in text or "(" in text)


def test_a_date_is_made_of_the_numbers_that_were_written():
    chance = random.Random(SEED)
    parts = ["2021", "21", "6", "06", "13", "31", "0", "giu", "June", "w1", "w5", "٣", "9999", "20210618"]
    for _ in range(ROUNDS * 50):
        text = chance.choice("-/. ").join(chance.choices(parts, k=chance.randint(1, 4)))
        for day in date_readings(text).values():
            assert str(day.day) in text
            assert f"{day:%y}" in text
        if month := expiry_month(text) or expiry_week(text):
            assert re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])(w[1-5])?", month)
