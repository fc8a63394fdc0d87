"""A user's program. `.ci/run` runs it, and checks its types, against each way of installing the project."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import assert_type

import clearing_ledger
import commands
from clearing_ledger import Ledger, Receipt, Refusal, Report

assert clearing_ledger.Ledger is commands.Ledger

with TemporaryDirectory() as folder, Ledger(Path(folder) / "ledger.db") as ledger:
    receipt = assert_type(ledger.record({"account": [{"account": "A", "netting": "net"}]}), Receipt)
    assert assert_type(receipt.recorded, int) == 1
    report = assert_type(ledger.log(), Report)
    assert assert_type(report.findings, list[str]) == []
    try:
        report.to_arrow()
    except Refusal as refusal:
        assert "clearing-ledger[arrow]" in str(refusal)
    else:
        raise AssertionError("pyarrow was installed without its extra")
