"""Which class each adjusted series and each cum delivery goes to."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta
from string import ascii_uppercase

from ledger.facts import Action
from ledger.rules.osi import ROOT_LETTERS, root_of
from projections.market.classes import ClassMaster, LiveClass
from projections.market.market import Market
from projections.market.unapplied import Unbookable

# The 2011 and the 2017 rights issues both made a UBI1, so numbers come free again.
IDLE_AFTER = timedelta(days=366)


def idle_symbols(
    market: Market, class_master: ClassMaster, action: Action, affected: list[LiveClass]
) -> set[str]:
    """The symbols of adjusted classes that have run out, and that the action may give again."""
    numbered = _numbered_classes(class_master, affected)
    empty = [
        listed
        for listed in numbered
        if _is_old(listed, class_master.day) and _is_empty(market, listed, class_master.day)
    ]
    busy = [listed for listed in numbered if listed not in empty]
    if action.rules.adjusted_series == "new_root":
        # A root's digit comes free by itself.
        return {listed.symbol for listed in empty} - {listed.symbol for listed in busy}
    # Class numbers start again at 1 only when all the numbered classes of a base are empty.
    free = {listed.base for listed in empty} - {listed.base for listed in busy}
    closed = {symbol for symbol in class_master.closed if any(_is_number_of(symbol, base) for base in free)}
    return closed | {listed.symbol for listed in empty if listed.base in free}


def note_inferred_numbers(
    market: Market, class_master: ClassMaster, action: Action, affected: list[LiveClass], idle: set[str]
) -> None:
    """Says so where the action's class numbers rest on which old classes are empty."""
    has_old = any(_is_old(listed, class_master.day) for listed in _numbered_classes(class_master, affected))
    are_stated = all(listed.symbol in action.classes for listed in affected if listed.symbol not in idle)
    if has_old and not are_stated:
        names = ", ".join(sorted(idle)) or "no earlier class"
        taken = f"Action {action.id} takes {names} to be empty, and numbers its classes accordingly"
        market.history.infer(action, frozenset(idle), taken, "Amend that action with `classes`")


def _numbered_classes(class_master: ClassMaster, affected: list[LiveClass]) -> list[LiveClass]:
    """UBI1 and UBI2, for an action that affects UBI."""
    bases = {listed.base for listed in affected}
    return [listed for listed in class_master.all() if listed.symbol != listed.base and listed.base in bases]


def _is_old(listed: LiveClass, day: date) -> bool:
    since = listed.created_on or listed.carried_in_on
    return since is not None and day - since > IDLE_AFTER


def _is_empty(market: Market, listed: LiveClass, day: date) -> bool:
    """Whether no fact has named a series of the class that is still live."""
    return not any(market.observer.live_expiries(spec, day) for spec in listed.specs)


def _is_number_of(symbol: str, base: str) -> bool:
    return symbol.startswith(base) and symbol[len(base) :].isdigit()


def base_after(listed: LiveClass, action: Action) -> str:
    if not action.new_underlying or listed.size.underlying != action.underlying:
        return listed.base
    base = listed.prefix + action.new_underlying
    return root_of(base) if action.rules.adjusted_series == "new_root" else base


def needs_number(listed: LiveClass, action: Action, *, resized: bool) -> bool:
    """`resized` says that the contract's multiplier or deliverable changes."""
    if action.kind == "rename":
        return False
    if action.rules.adjusted_series != "new_root":
        return action.rules.adjusted_series == "new_class"
    # An adjusted root is kept through later actions, and so is that of a contract on cash alone.
    stays = listed.symbol != listed.base or action.for_cash_alone or not resized
    return base_after(listed, action) != listed.base or not stays


def ex_symbols(
    market: Market,
    class_master: ClassMaster,
    action: Action,
    moving: Mapping[str, tuple[LiveClass, bool]],
    idle: set[str],
) -> dict[str, str]:
    """Adjusted classes take the next numbers and the standard class follows; in a takeover it goes first.

    `moving` has each symbol's class, and whether it needs a number.
    """
    by_root = action.rules.adjusted_series == "new_root"
    used = {
        *class_master.classes,
        *(() if by_root else class_master.closed),
        *class_master.cum_symbols,
    } - idle
    _check_stated(market, action.classes, moving, used, "classes", may_keep=True)
    names = dict(action.classes)
    first = bool(action.new_underlying)
    in_turn = sorted(
        moving.values(), key=lambda m: ((m[0].symbol == m[0].base) != first, len(m[0].symbol), m[0].symbol)
    )
    for listed, is_numbered in in_turn:
        if listed.symbol in names:
            continue
        base = base_after(listed, action)
        stem = base[:ROOT_LETTERS] if by_root else base
        lowest = 1 if by_root else _highest_listed(market, base, used, class_master.day) + 1
        numbered = [f"{stem}{number}" for number in range(min(lowest, 99), 100)]
        if is_numbered:
            names[listed.symbol] = _first_free(market, numbered, used)
        elif by_root and base != listed.base:
            digits = listed.symbol[len(listed.symbol.rstrip("0123456789")) :]
            renamed = [base] if listed.symbol == listed.base else [stem + digits, *numbered]
            names[listed.symbol] = _first_free(market, renamed, used)
        else:
            names[listed.symbol] = listed.symbol
        used.add(names[listed.symbol])
    return names


def _highest_listed(market: Market, base: str, used: set[str], day: date) -> int:
    """A ledger that begins with UBI3 has never seen UBI1 and UBI2, but the venue has given those numbers."""
    listed = {row.symbol for row in market.group.classes if row.date < day and row.symbol in used}
    return max((int(symbol[len(base) :]) for symbol in listed if _is_number_of(symbol, base)), default=0)


def cum_symbols(
    market: Market, class_master: ClassMaster, action: Action, symbols: set[str], ex_names: set[str]
) -> dict[str, str]:
    """The symbol plus A, for each class that can have a delivery on the ex date."""
    used = {*class_master.classes, *ex_names}
    _check_stated(market, action.cum_classes, symbols, used, "cum_classes", may_keep=False)
    names = dict(action.cum_classes)
    for symbol in (
        sorted(symbols - set(names)) if action.rules.cum_classes and action.kind != "rename" else ()
    ):
        names[symbol] = free_cum_symbol(market, symbol, used)
        used.add(names[symbol])
    return names


def free_cum_symbol(market: Market, symbol: str, used: set[str]) -> str:
    return _first_free(market, [symbol + letter for letter in ascii_uppercase], used)


def _check_stated(
    market: Market,
    stated: dict[str, str],
    symbols: Collection[str],
    used: set[str],
    key: str,
    *,
    may_keep: bool,
) -> None:
    for symbol, name in stated.items():
        if symbol not in symbols:
            raise Unbookable(f"{symbol} is not a class that the action adjusts", "Correct it", key)
        if not (may_keep and name == symbol) and (name in used or not market.history.owns(name)):
            raise Unbookable(f"class {name} is in use", "Choose another name", key)
        used.add(name)


def _first_free(market: Market, names: list[str], used: set[str]) -> str:
    for name in names:
        if name not in used and market.history.owns(name):
            return name
    raise Unbookable(f"no class name from {names[0]} on is free", "Name the classes in the action", "classes")
