"""Times web pages on loopback. Each gets a new server, since a server keeps its recent answers."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from time import perf_counter

import psutil

from benchmark.member.book import BUSIEST, INDEX, LAST_DAY, MONTH_START, SMALL
from benchmark.member.jobs import FEW, Cost
from benchmark.processes import COMMAND, MEGABYTE, WrongAnswer, expect

LONGEST_SECONDS = 600
# Far from a checkpoint, and in the week of an expiry.
PAST_DAY = "2023-03-14"
# Each address, with words that its content must hold.
PAGES = {
    "/": f"<b>{FEW}</b>",
    f"/?date={PAST_DAY}": "Coming expiries",
    "/accounts": BUSIEST,
    f"/accounts/{SMALL}": INDEX,
    f"/accounts/{BUSIEST}": INDEX,
    # By class, and the shares fill the first page.
    "/positions": "EAA",
    f"/positions?date={PAST_DAY}": "EAA",
    f"/positions?class={INDEX}": BUSIEST,
    f"/history?account={SMALL}": INDEX,
    "/trades": "K00",
    "/cash": BUSIEST,
    f"/cash?by=account&from={MONTH_START}&to={LAST_DAY}": BUSIEST,
    "/rollforward": BUSIEST,
    "/differences": "K0",
    "/log": "statement",
    "/margin": BUSIEST,
}


@contextmanager
def _server(location: str) -> Iterator[tuple[int, int]]:
    """Its process id and its port."""
    command = [COMMAND, "serve", "--host", "127.0.0.1", "--port", "0", "--db", location]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            said = ""
            for line in server.stdout or ():
                said += line
                if address := re.search(r"http://127\.0\.0\.1:(\d+)/", line):
                    yield server.pid, int(address[1])
                    return
            raise WrongAnswer(f"The server did not start: {said[-600:]}")
        finally:
            server.kill()


def _get(port: int, address: str) -> str:
    with closing(HTTPConnection("127.0.0.1", port, timeout=LONGEST_SECONDS)) as connection:
        try:
            connection.request("GET", address)
            response = connection.getresponse()
            if response.status == 303:
                return _get(port, response.headers["Location"])
            expect(f"The status of {address}", response.status, 200)
            return response.read().decode()
        except (OSError, HTTPException) as error:
            raise WrongAnswer(f"{address} gave no answer: {error}") from None


def page(location: str, address: str, words: str) -> Cost:
    with _server(location) as (pid, port):
        _get(port, "/static/icon.svg")  # Waits until it is up, and reads nothing from the ledger.
        started = perf_counter()
        html = _get(port, address)
        seconds = perf_counter() - started
        resident = psutil.Process(pid).memory_info().rss
    content = html.partition("<main")[2]
    expect(f"Whether {address} shows {words}", words in content, True)
    expect(f"Warnings on {address}", re.findall("Unreliable|Do not use", content), [])
    return Cost(seconds, resident / MEGABYTE)
