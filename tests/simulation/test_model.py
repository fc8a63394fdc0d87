"""The ledger against the model, on books in which all the features meet."""

from tests.simulation.business import invent
from tests.simulation.comparing import assert_as_modelled
from tests.simulation.daily import record_in_turn
from tests.simulation.features import FEATURES
from tests.simulation.seeds import seeded

BY_DEFAULT = 21


@seeded(BY_DEFAULT)
def test_every_day_is_as_the_model_has_it_and_nothing_is_in_doubt(ledger, tmp_path, seed):
    book = invent(seed)
    list(record_in_turn(ledger, book, tmp_path, proposing=seed % 3 == 0))
    assert_as_modelled(ledger, book)
    assert ledger.verify().findings == []


def test_the_default_seeds_meet_every_feature():
    books = [invent(seed) for seed in range(BY_DEFAULT)]
    assert [name for name, is_met in FEATURES.items() if not any(map(is_met, books))] == []
