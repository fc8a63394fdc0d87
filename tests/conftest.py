import shutil
import uuid
from contextlib import chdir
from inspect import isfunction

import pytest
from hypothesis import HealthCheck, Phase, settings

from benchmark.servers import running_postgres
from commands import Ledger, ReadOptions, demo

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
# Shrinking a failed simulation can take minutes. With --hypothesis-profile unshrunk, a failure comes at once.
settings.register_profile("unshrunk", settings.get_profile("seeded"), phases=[Phase.explicit, Phase.generate])
settings.load_profile("seeded")

# Each test beneath these paths starts processes, serves pages or tries many books.
SLOW_PATHS = (
    "tests/faults/",
    "tests/simulation/",
    "tests/docs/test_recipes.py",
    "tests/commands/audit/test_long_log.py",
    "tests/commands/readers/test_fuzzing.py",
    "tests/commands/recording/test_first_import.py",
    "tests/commands/recording/test_read_ahead.py",
    "tests/commands/web/",
    "tests/commands/writers/test_libreoffice.py",
    "tests/projections/publishing/",
    "tests/projections/reports/preview/test_equals_recording.py",
)
# The names by which a test starts a process: `run` is the installed command.
STARTS_A_PROCESS = {"run", "subprocess"}
# These start PostgreSQL, besides the fixture `location` with its parameter "postgres".
POSTGRES_FIXTURES = {"postgres_url", "server", "make"}


def names_used_by(test):
    """In its own body, and in those of its module's helpers that it calls."""
    own = test.__code__.co_names
    helpers = [found for found in map(test.__globals__.get, own) if isfunction(found)]
    return {*own, *(name for f in helpers if f.__module__ == test.__module__ for name in f.__code__.co_names)}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Applies the markers by rule, before -m selects by them. A test that no rule catches has its own."""
    for item in items:
        parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
        on_postgres = any(value in ("postgres", "postgres.sql") for value in parameters if type(value) is str)
        if on_postgres or not POSTGRES_FIXTURES.isdisjoint(item.fixturenames):
            item.add_marker("postgres")
        names = {*names_used_by(item.function), *item.fixturenames}
        is_a_property = hasattr(item.function, "hypothesis")
        if item.nodeid.startswith(SLOW_PATHS) or is_a_property or names & STARTS_A_PROCESS:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def postgres_url():
    """A real PostgreSQL of the tests' own, reached through a socket in its folder."""
    # Most servers sort text as a language does, and the ledger must not depend on that.
    with running_postgres("--locale-provider=icu", "--icu-locale=en-US") as server:
        yield server.url


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """Where a new ledger can be made, on each back end."""
    if request.param == "sqlite":
        return str(tmp_path / "ledger.db")
    url = request.getfixturevalue("postgres_url")
    return f"{url}{'&' if '?' in url else '?'}schema=t{uuid.uuid4().hex}"


@pytest.fixture
def ledger(location):
    with Ledger(location) as opened:
        yield opened


@pytest.fixture
def sqlite_ledger(tmp_path):
    """For rules that do not depend on the store."""
    with Ledger(tmp_path / "ledger.db") as opened:
        yield opened


@pytest.fixture(scope="session")
def demo_original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    demo.lay_out(folder)
    with chdir(folder), Ledger("ledger.db") as opened:
        list(demo.story(opened))
    return folder


@pytest.fixture
def demo_folder(demo_original, tmp_path):
    """A copy of what `demo --keep` leaves: ledger.db and the example files."""
    return shutil.copytree(demo_original, tmp_path / "demo")


@pytest.fixture
def mapped(tmp_path):
    def mapped(text):
        (tmp_path / "map.toml").write_text(text)
        return ReadOptions(mapping=tmp_path / "map.toml")

    return mapped
