import shutil
import uuid
from contextlib import chdir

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
