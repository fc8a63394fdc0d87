"""Times web pages on loopback. Each gets a new server, since a server keeps its recent answers."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from time import perf_counter

import psutil

from benchmark.processes import MEGABYTE, Run, WrongAnswer, expect

LONGEST_SECONDS = 600


@contextmanager
def _server(program: str, location: str) -> Iterator[tuple[int, int]]:
    """Its process id and its port."""
    command = [program, "serve", "--host", "127.0.0.1", "--port", "0", "--db", location]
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


def page(program: str, location: str, address: str, words: str) -> Run:
    with _server(program, location) as (pid, port):
        _get(port, "/positions?account=nobody")  # Waits until it is up, and has loaded the program.
        server = psutil.Process(pid)
        started, cpu_before = perf_counter(), sum(server.cpu_times()[:2])
        html = _get(port, address)
        seconds = perf_counter() - started
        resident, cpu_seconds = server.memory_info().rss, sum(server.cpu_times()[:2]) - cpu_before
    content = html.partition("<main")[2]
    expect(f"Whether {address} shows {words}", words in content, True)
    expect(f"Warnings on {address}", re.findall("Unreliable|Do not use", content), [])
    return Run(seconds, resident / MEGABYTE, cpu_seconds)
