"""What an action does to the class master on its ex date, in the order of a venue's notice.

Everything that can fail is worked out first, so an impossible action leaves the class master as it was.
"""

from dataclasses import replace
from datetime import date

from ledger.basics.formatting import format_number
from ledger.facts import Action, PublishedClass
from ledger.rules.ratio import Ratio
from projections.market import class_symbols
from projections.market.classes import (
    NOTICE_PERIOD,
    ClassMaster,
    ContractSpec,
    LiveClass,
    Move,
    Outcome,
    SpecByExpiry,
)
from projections.market.contract import Size
from projections.market.determination import determine
from projections.market.market import Market
from projections.market.methods import Change, change_of, check_size, class_terms_for
from projections.market.published_series import published_series
from projections.market.unapplied import Unbookable

Changes = dict[ContractSpec, Change]


def go_ex(market: Market, class_master: ClassMaster, action: Action, outcome: Outcome) -> None:
    # 1. The decision: whether the contracts are adjusted, and by what ratio.
    ratio = determine(market, action, outcome)
    if ratio is None:
        return
    # 2. The contracts concerned, and the figures that the venue publishes for single series.
    affected = [listed for listed in class_master.all() if _is_affected(listed, action)]
    is_close_out = action.kind == "close_out"
    specs = {spec for c in affected for spec in (c.specs if is_close_out else _concerned(c, action))}
    published = published_series(market, class_master, action, specs)
    # 3. Their new terms and classes; or their end.
    if is_close_out:
        _close_out(class_master, action, affected, outcome)
    else:
        _adjust(market, class_master, action, ratio, affected, outcome)
    for series, figures in published.items():
        market.series_master.published.setdefault(series.spec, {})[series] = figures
    outcome.applied = True
    # 4. The order book.
    if symbols := sorted({move.cum.symbol for move in outcome.moves}):
        close = market.cum_day(action)
        outcome.notes.append(
            f"{action.venue} deletes resting orders in {', '.join(symbols)} at the close of {close}"
        )
    if not (affected or _explains_a_later_class(market, action)):
        outcome.warnings.append(
            f"Action {action.id} adjusts nothing: {action.venue} has no class on {action.underlying} by then"
        )


def _explains_a_later_class(market: Market, action: Action) -> bool:
    """An action from before the ledger began adjusts no class, but a sum of dividends needs its ratio."""
    shares = (action.underlying, action.new_underlying)
    rows = (c for c in market.group.classes if c.venue == action.venue and c.underlying in shares)
    return any(row.adjusted_from or row.version for row in rows)


def _adjust(
    market: Market,
    class_master: ClassMaster,
    action: Action,
    ratio: Ratio,
    affected: list[LiveClass],
    outcome: Outcome,
) -> None:
    # The new multiplier and deliverable of each specification.
    idle = class_symbols.idle_symbols(market, class_master, action, affected)
    class_symbols.note_inferred_numbers(market, class_master, action, affected, idle)
    classes = [listed for listed in affected if listed.symbol not in idle]
    newly_listed = _newly_listed(class_master, action)
    _check_named_classes(action, [listed for listed in newly_listed if listed not in classes])
    _check_published_classes(action, classes)
    changes = {
        spec: _change(listed, spec, action, ratio)
        for listed in classes
        for spec in _concerned(listed, action)
    }
    # The classes that the adjusted series go to, and those that deliveries under way go to.
    numbered = {listed.symbol for listed in classes if _needs_number(listed, action, changes)}
    names = class_symbols.ex_symbols(
        market, class_master, action, {c.symbol: (c, c.symbol in numbered) for c in classes}, idle
    )
    delivering = {c.symbol for c in classes if c.settlement == "physical" or c.symbol in action.cum_classes}
    outcome.cum_names = class_symbols.cum_symbols(
        market, class_master, action, delivering, set(names.values())
    )
    for listed in classes:
        _check_versions(listed, action, changes)

    for symbol in idle:
        class_master.classes.pop(symbol, None)
        class_master.closed.pop(symbol, None)
    class_master.cum_symbols.update(outcome.cum_names.values())
    for listed in newly_listed:
        if listed not in classes and _share_is_gone(listed, action):
            class_master.close(listed, f"closed on {class_master.day} by {action.id}")
    for listed in classes:
        _move(market, class_master, action, listed, names[listed.symbol], changes, outcome)
    market.history.ratios[action.id] = ratio


def _is_affected(listed: LiveClass, action: Action) -> bool:
    return listed.venue == action.venue and bool(_concerned(listed, action))


def _concerned(listed: LiveClass, action: Action) -> list[ContractSpec]:
    share = action.underlying
    if action.kind in ("close_out", "rename"):
        # A basket that no longer holds the share still goes by its name.
        return [spec for spec in listed.specs if spec.size.involves(share) or spec.size.underlying == share]
    return [s for s in listed.specs if s.size.involves(share) and not s.is_first_listed_on(action.ex_date)]


def _class_terms(action: Action, spec: ContractSpec) -> PublishedClass | None:
    return class_terms_for(action, spec.symbol, spec.version, spec.type)


def _check_named_classes(action: Action, newly_listed: list[LiveClass]) -> None:
    """A figure or a name for a class that nobody can hold yet would leave the positions without it."""
    named = {"classes": [*action.classes], "class_terms": [terms.symbol for terms in action.class_terms]}
    for key, symbols in named.items():
        for symbol in sorted({listed.symbol for listed in newly_listed}.intersection(symbols)):
            message = (
                f"an earlier action of {action.ex_date} has moved the series of {symbol} to another class"
            )
            raise Unbookable(message, "Name the class that they are in after that action", key)


def _check_published_classes(action: Action, classes: list[LiveClass]) -> None:
    used = [_class_terms(action, spec) for listed in classes for spec in _concerned(listed, action)]
    for terms in action.class_terms:
        if terms not in used:
            name = terms.symbol + (f" version {terms.version}" if _makes_versions(action) else "")
            raise Unbookable(f"{name} is not a class that the action adjusts", "Correct it", "class_terms")


def _change(listed: LiveClass, spec: ContractSpec, action: Action, ratio: Ratio) -> Change:
    own_root = action.rules.adjusted_series == "new_root" and listed.symbol != listed.base
    terms = _class_terms(action, spec)
    change = change_of(spec.size, listed.type, action, ratio, terms, has_own_root=own_root)
    lot_is_published = any(entry.ex_lot and entry.symbol == listed.symbol for entry in action.series)
    if change.size.lot != 0 or not lot_is_published:
        check_size(change.size, listed.symbol)
    return change


def _needs_number(listed: LiveClass, action: Action, changes: Changes) -> bool:
    resized = any(changes[spec].size != spec.size for spec in listed.specs if spec in changes)
    return class_symbols.needs_number(listed, action, resized=resized)


def _newly_listed(class_master: ClassMaster, action: Action) -> list[LiveClass]:
    """The standard classes that an earlier action of the same day has left with no series from before."""
    at_venue = (listed for listed in class_master.all() if listed.venue == action.venue)
    return [c for c in at_venue if all(spec.is_first_listed_on(action.ex_date) for spec in c.specs)]


def _share_is_gone(listed: LiveClass, action: Action) -> bool:
    gone = action.new_underlying or action.for_cash_alone
    gone = gone or bool(action.components and action.underlying not in action.components)
    return bool(gone) and listed.size.underlying == action.underlying


def _keeps_its_share(listed: LiveClass, action: Action) -> bool:
    """Whether the class's own share is still there to list standard series on."""
    return listed.size.involves(listed.size.underlying) and not _share_is_gone(listed, action)


def _next_standard_version(listed: LiveClass, action: Action, changes: Changes) -> Size | None:
    """Where the adjusted series take the next version: the size of the version 0 that is listed anew."""
    standard = listed.newest
    is_replaced = standard in changes or standard.is_first_listed_on(action.ex_date)
    if not (_makes_versions(action) and standard.version == 0 and is_replaced):
        return None
    if action.new_underlying and standard.size.underlying == action.underlying:
        return Size(action.new_underlying, standard.size.lot)
    return Size(standard.size.underlying, standard.size.lot) if _keeps_its_share(listed, action) else None


def _makes_versions(action: Action) -> bool:
    return action.rules.adjusted_series == "new_version" and action.kind != "rename"


def _check_versions(listed: LiveClass, action: Action, changes: Changes) -> None:
    staying = {spec.version for spec in listed.specs if spec not in changes}
    for spec in listed.specs if _makes_versions(action) else ():
        if spec in changes and spec.version + 1 in staying:
            message = f"version {spec.version + 1} of {listed.symbol} is in use, and is not adjusted"
            raise Unbookable(message, "Check the earlier actions on this class")


def _move(
    market: Market,
    class_master: ClassMaster,
    action: Action,
    listed: LiveClass,
    name: str,
    changes: Changes,
    outcome: Outcome,
) -> None:
    """Gives each specification of a class its child, and lists the class that the children are in."""
    day = class_master.day
    by_expiry = [
        SpecByExpiry(_child(market, spec, name, changes.get(spec), action, outcome), expiries)
        if spec in changes or name != listed.symbol
        else SpecByExpiry(spec, expiries)
        for spec, expiries in listed.by_expiry
        if (expiries is None or expiries.lasts(day))
        and not (_makes_versions(action) and spec.is_first_listed_on(day))
    ]
    if size := _next_standard_version(listed, action, changes):
        by_expiry.insert(
            0, SpecByExpiry(market.history.new_spec(name, listed.type, listed.venue, 0, size, day))
        )
    ex = replace(listed, symbol=name, by_expiry=tuple(by_expiry), adjusted_on=day)
    ex = _regrouped(class_master, action, listed, replace(ex, rates_from=_rates_from(action, listed, name)))
    if name != listed.symbol:
        carries_on = action.kind != "rename" and not _makes_versions(action)
        base = class_symbols.base_after(listed, action)
        ex = (
            replace(ex, base=base, created_on=day)
            if carries_on
            else replace(ex, base=name if listed.is_standard else base)
        )
        if carries_on and listed.is_standard and _keeps_its_share(listed, action):
            class_master.put(replace(listed, by_expiry=_fresh_specs(market, listed, day), adjusted_on=day))
        else:
            class_master.close(listed, f"closed on {day}, when {action.id} moved its series to {name}")
    class_master.put(ex)
    outcome.moves.append(Move(listed, ex))
    _note_new_contract(market, action, listed, ex, outcome)


def _child(
    market: Market,
    parent: ContractSpec,
    symbol: str,
    change: Change | None,
    action: Action,
    outcome: Outcome,
) -> ContractSpec:
    version = parent.version + (change is not None and _makes_versions(action))
    size = change.size if change else parent.size
    child = market.history.new_spec(symbol, parent.type, parent.venue, version, size, action.ex_date)
    child.parent, child.change, child.listed_only = parent, change, parent.listed_only
    child.adjusted_earlier = parent.adjusted_earlier
    child.lineage = (*parent.lineage, action.id) if change and action.kind != "rename" else parent.lineage
    child.last_expiry = parent.last_expiry
    if change and action.accelerated_expiry:
        _accelerate(child, action.accelerated_expiry, outcome)
    parent.child, parent.ended = child, action.ex_date
    outcome.specs.append(parent)
    return child


def _accelerate(spec: ContractSpec, last_expiry: date, outcome: Outcome) -> None:
    """A basket that still holds a share has a value that can move, so it lives on."""
    note = f"{spec.symbol} still delivers shares, so its expiries are not brought forward"
    if spec.size.is_cash or spec.size.is_plain:
        spec.last_expiry = min(spec.last_expiry or date.max, last_expiry)
    elif note not in outcome.notes:
        outcome.notes.append(note)


def _fresh_specs(market: Market, listed: LiveClass, day: date) -> tuple[SpecByExpiry, ...]:
    """The standard class carries on with new series, each expiry with the lot that it had."""
    return tuple(
        SpecByExpiry(
            market.history.new_spec(
                spec.symbol, spec.type, spec.venue, 0, Size(spec.size.underlying, spec.size.lot), day
            ),
            expiries,
        )
        for spec, expiries in listed.by_expiry
        if spec.version == 0 and (expiries is None or (not spec.lineage and expiries.lasts(day)))
    )


def _rates_from(action: Action, listed: LiveClass, name: str) -> tuple[tuple[str, date], ...]:
    """An adjusted class follows its parent's margin parameters, except after a takeover."""
    own = ((name, action.ex_date - NOTICE_PERIOD),)
    if action.new_underlying and action.kind != "rename":
        return own if name != listed.symbol else ((name, action.ex_date),)
    return listed.rates_from if name == listed.symbol else (*own, *listed.rates_from)


def _regrouped(class_master: ClassMaster, action: Action, cum: LiveClass, ex: LiveClass) -> LiveClass:
    """A class on another share joins that share's groups."""
    old, new = cum.size.underlying, ex.size.underlying
    if old == new:
        return ex
    if action.kind == "rename":
        groups = [new if group == old else group for group in (cum.class_group, cum.product_group)]
        return replace(ex, class_group=groups[0], product_group=groups[1])
    peers = [
        c
        for c in class_master.all()
        if (c.venue, c.size.underlying) == (cum.venue, new) and c.adjusted_on != class_master.day
    ]
    peers = peers or [c for c in class_master.all() if (c.venue, c.size.underlying) == (cum.venue, new)]
    peer = min(peers, key=lambda c: (c.type != cum.type, c.symbol != c.base), default=None)
    return replace(
        ex, class_group=peer.class_group if peer else new, product_group=peer.product_group if peer else new
    )


def _note_new_contract(
    market: Market, action: Action, cum: LiveClass, ex: LiveClass, outcome: Outcome
) -> None:
    if not action.rules.lists_new_contract:
        return
    facts = [
        c
        for c in market.group.classes
        if (c.symbol, c.type) == (cum.symbol, cum.type) and not c.version and c.date < action.ex_date
    ]
    standard = max(facts, key=lambda c: c.date).lot if facts else cum.size.lot
    if ex.size.lot and standard and ex.size.lot > standard:
        outcome.notes.append(
            f"The new lot of {cum.symbol}, {format_number(ex.size.lot)}, "
            f"exceeds the standard {format_number(standard)}: "
            "a new contract will be listed"
        )


def _close_out(
    class_master: ClassMaster, action: Action, affected: list[LiveClass], outcome: Outcome
) -> None:
    for listed in affected:
        if listed.size.underlying != action.underlying:
            message = f"{action.underlying} is only a component of class {listed.symbol}"
            raise Unbookable(
                message, "Record what replaces it in the basket as a takeover, for shares or cash"
            )
    for listed in affected:
        class_master.close(listed, f"was closed out by {action.id} on {class_master.day}")
        outcome.moves.append(Move(listed, None))
        for spec in listed.specs:
            spec.ended = class_master.day
            outcome.specs.append(spec)
