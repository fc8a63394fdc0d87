"""Which class each adjusted series and each cum delivery goes to."""

from collections.abc import Collection, Mapping
from datetime import timedelta
from string import ascii_uppercase
from typing import TYPE_CHECKING

from ledger.facts import Action
from projections.market.classes import ClassMaster, LiveClass
from projections.market.unapplied import Unbookable
from projections.reference.underlying_groups import ROOT_LETTERS

if TYPE_CHECKING:
    from projections.market.market import Market

# The 2011 and the 2017 rights issues both made a UBI1, so numbers come free again.
IDLE_AFTER = timedelta(days=366)


def idle_symbols(
    market: "Market", class_master: ClassMaster, action: Action, affected: list[LiveClass]
) -> set[str]:
    """Adjusted classes that are over a year old and in which no fact names a live series.

    Class numbers start again at 1 once all of a base's are idle. A root's digit comes free by itself.
    """
    bases = {listed.base for listed in affected}
    numbered = [
        listed for listed in class_master.all() if listed.symbol != listed.base and listed.base in bases
    ]
    old = [c for c in numbered if c.created_on and class_master.day - c.created_on > IDLE_AFTER]
    empty = [
        c for c in old if not any(market.observer.live_expiries(g, class_master.day) for g, _ in c.slots)
    ]
    busy = [listed for listed in numbered if listed not in empty]
    idle = {listed.symbol for listed in empty} - {listed.symbol for listed in busy}
    if action.rules.adjusted_series != "new_root":
        free = {listed.base for listed in empty} - {listed.base for listed in busy}
        idle = {listed.symbol for listed in empty if listed.base in free}
        idle |= {
            s for s in class_master.closed for base in free if s.startswith(base) and s[len(base) :].isdigit()
        }
    if old and not all(listed.symbol in action.classes for listed in affected if listed.symbol not in idle):
        names = ", ".join(sorted(idle)) or "no earlier class"
        taken = f"Action {action.id} takes {names} to be empty, and numbers its classes accordingly"
        market.infer(action, frozenset(idle), taken, "Amend that action with `classes`")
    return idle


def base_after(listed: LiveClass, action: Action) -> str:
    has_successor = action.new_underlying and listed.size.underlying == action.underlying
    return f"{listed.prefix}{action.new_underlying}" if has_successor else listed.base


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
    market: "Market",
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
        numbered = [f"{stem}{number}" for number in range(1, 100)]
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


def cum_symbols(
    market: "Market", class_master: ClassMaster, action: Action, symbols: set[str], ex_names: set[str]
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


def free_cum_symbol(market: "Market", symbol: str, used: set[str]) -> str:
    return _first_free(market, [symbol + letter for letter in ascii_uppercase], used)


def _check_stated(
    market: "Market",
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
        if not (may_keep and name == symbol) and (name in used or not market.owns(name)):
            raise Unbookable(f"class {name} is in use", "Choose another name", key)
        used.add(name)


def _first_free(market: "Market", names: list[str], used: set[str]) -> str:
    for name in names:
        if name not in used and market.owns(name):
            return name
    raise Unbookable(f"no class name from {names[0]} on is free", "Name the classes in the action", "classes")
