"""Which class each adjusted series and each cum delivery goes to."""

from datetime import timedelta
from string import ascii_uppercase

from ledger.records import Action
from projections.replay.book import Book, Unbookable
from projections.replay.state import LiveClass

# The 2011 and the 2017 rights issues both made a UBI1, so numbers come free again.
IDLE_AFTER = timedelta(days=366)


def idle_symbols(book: Book, affected: list[LiveClass]) -> set[str]:
    """A base's numbers start again at 1 once all its adjusted classes are over a year old and empty."""
    state = book.state
    busy = {series.symbol for series in state.series} | {s for s, held in state.deposits.items() if held}
    numbered = [listed for listed in book.classes() if listed.symbol != listed.base]
    active = {
        listed.base
        for listed in numbered
        if listed.symbol in busy or not listed.created_on or book.day - listed.created_on <= IDLE_AFTER
    }
    bases = ({listed.base for listed in numbered} & {listed.base for listed in affected}) - active
    closed = {
        s
        for s in state.closed
        if any(s != base and s.startswith(base) and s[len(base) :].isdigit() for base in bases)
    }
    return closed | {listed.symbol for listed in numbered if listed.base in bases}


def base_after(listed: LiveClass, action: Action) -> str:
    taken_over = action.new_underlying and listed.size.underlying == action.underlying
    return f"{listed.prefix}{action.new_underlying}" if taken_over else listed.base


def ex_symbols(book: Book, action: Action, affected: list[LiveClass], idle: set[str]) -> dict[str, str]:
    """Adjusted classes take the next numbers and the standard class follows; in a takeover it goes first."""
    state = book.state
    used = {*state.classes, *state.closed, *state.cum_symbols} - idle
    for symbol, name in action.classes.items():
        if symbol not in {listed.symbol for listed in affected}:
            raise Unbookable(f"{symbol} is not a class that the action adjusts", "Correct it", "classes")
        if name != symbol and (name in used or book.families.of_symbol(name) is not book.family):
            raise Unbookable(f"class {name} is in use", "Choose another name", "classes")
        used.add(name)
    names = dict(action.classes)
    if action.rules.adjusted_series != "new_class":
        return {listed.symbol: names.get(listed.symbol, listed.symbol) for listed in affected}
    takeover = bool(action.new_underlying)
    for listed in sorted(affected, key=lambda c: ((c.symbol == c.base) != takeover, len(c.symbol), c.symbol)):
        if listed.symbol not in names:
            base = base_after(listed, action)
            names[listed.symbol] = _first_free(book, [f"{base}{number}" for number in range(1, 100)], used)
            used.add(names[listed.symbol])
    return names


def cum_symbols(book: Book, action: Action, symbols: set[str], ex_names: set[str]) -> dict[str, str]:
    """The symbol plus A; plus B while a failed delivery from an earlier action is still in that class."""
    used = {
        *book.state.classes,
        *ex_names,
        *(t.listed.symbol for t in book.state.tranches if t.worth is not None),
    }
    for symbol, name in action.cum_classes.items():
        if symbol not in symbols:
            raise Unbookable(f"{symbol} is not a class that the action adjusts", "Correct it", "cum_classes")
        if name in used or book.families.of_symbol(name) is not book.family:
            raise Unbookable(f"class {name} is in use", "Choose another name", "cum_classes")
        used.add(name)
    names = dict(action.cum_classes)
    for symbol in sorted(symbols - set(names)) if action.rules.cum_classes else ():
        names[symbol] = _first_free(book, [symbol + letter for letter in ascii_uppercase], used)
        used.add(names[symbol])
    return names


def _first_free(book: Book, names: list[str], used: set[str]) -> str:
    for name in names:
        if name not in used and book.families.of_symbol(name) is book.family:
            return name
    raise Unbookable(f"no class name from {names[0]} on is free", "Name the classes in the action", "classes")
