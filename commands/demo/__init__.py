"""The demo's story: the example files, in the order in which a back office would have met them."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from commands.api import Ledger
from commands.recording.receipt import Receipt
from ledger.basics.errors import Refusal
from projections.reports.table import Report

EXAMPLES = Path(__file__).with_name("examples")
ACTOR = "demo"
# A heading, the command that a user would type, and its result.
Scene = tuple[str, str, Report]


def lay_out(folder: Path) -> None:
    try:
        if folder.exists() and any(folder.iterdir()):
            raise Refusal(f"{folder} is not empty", "Name a new folder")
        folder.mkdir(parents=True, exist_ok=True)
        for example in EXAMPLES.rglob("*.*"):
            copy = folder / example.relative_to(EXAMPLES)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(example, copy)
    except OSError as error:
        raise Refusal(f"Cannot write to {folder}: {error.strerror}", "Name another folder") from None


def story(ledger: Ledger) -> Iterator[Scene]:
    """Run it in the folder of the files, so that the log names them as a user would."""

    def load(year: int, names: str, reason: str | None = None) -> Receipt:
        files = [f"{year}/{name}" for name in names.split()]
        return ledger.import_files(*files, amend=bool(reason), reason=reason, actor=ACTOR)

    ledger.import_files("classes.csv", "accounts.csv", actor=ACTOR)
    load(2011, "action.toml trades.csv prices.csv shares.csv")
    yield "June 2011: a rights issue, 8 for 21", "adjustments UBI-2011", ledger.adjustments("UBI-2011")

    wrong = load(
        2017,
        "actions.toml parameters.csv series.csv trades.csv exercises.csv deposits.csv dividends.csv "
        "prices.csv shares.csv",
    ).sequence
    right = load(2017, "corrected-cum-price.csv", "The cum price had two digits swapped").sequence
    load(2017, "ex-series.csv ex-trades.csv ex-prices.csv risk-arrays.csv")
    day = "2017-06-12"
    yield "June 2017: a rights issue, 6 for 35", "adjustments UBI-2017", ledger.adjustments("UBI-2017")
    yield (
        "Open contracts move; exercised ones stay cum in UBIA",
        f"positions --date {day}",
        ledger.positions(day),
    )
    yield "UBIA is valued at the ex price / K", f"parameters --date {day}", ledger.parameters(day)
    yield "The deposit no longer covers ten calls", f"cover --date {day}", ledger.cover(day)
    yield (
        "A correction: the cum price was first typed as 3.254",
        f"diff --date {day} --before {wrong} --after {right} --account HOUSE",
        ledger.diff(day, before=wrong, after=right, account="HOUSE"),
    )
    yield "The same rights issue on Euronext", "adjustments UF8-2017", ledger.adjustments("UF8-2017")
    day = "2017-12-15"
    yield "Its dividend future settles", f"cash --date {day} --class UF8", ledger.cash(day, symbol="UF8")

    load(2019, "classes.csv action.toml trades.csv exercises.csv")
    day = "2019-12-19"
    yield (
        "December 2019 at OCC: Ascena consolidates 1 for 20, and only the deliverable changes",
        f"positions --date {day}",
        ledger.positions(day),
    )
    day = "2019-12-20"
    yield "Twenty puts sell 100 new shares for 2,000", f"deliveries --date {day}", ledger.deliveries(day)

    pending = load(
        2020, "action.toml trades.csv exercises.csv settlements.csv prices.csv shares.csv"
    ).sequence
    yield (
        "July 2020: what Intesa Sanpaolo's first offer would do, while it is still pending",
        f"preview UBI-2020 --known-at {pending}",
        ledger.preview("UBI-2020", known_at=pending),
    )
    load(2020, "final-terms.toml", "The offer was raised, and its condition is met")
    load(2020, "ex-prices.csv")
    yield (
        "August 2020: Intesa Sanpaolo takes UBI over",
        "adjustments UBI-2020",
        ledger.adjustments("UBI-2020"),
    )
    day = "2020-08-03"
    yield (
        "ISP1 awaits its parameters; a failed delivery is in UBIA",
        f"parameters --date {day} --underlying UBI --underlying ISP",
        ledger.parameters(day, underlying=["UBI", "ISP"]),
    )
    yield "The log is whole", "verify", ledger.verify()
