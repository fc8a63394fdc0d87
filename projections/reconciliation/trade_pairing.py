"""Pairs our trades with theirs: by id where both sides have the id, and else by their terms.

One fill may be shown as several, so rows with the same terms are compared by their total quantity. What is
left over is paired where a single term tells two rows apart, as the price of 0.66 does from that of 0.60.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from projections.reconciliation.comparison import Comparison, Difference, Key, Total
from projections.reconciliation.scope import Scope
from projections.reports.table import Row

# In a row of ours: true if the other party may leave it out.
OPTIONAL = "optional"
# The terms that may be all that differs between two rows, the likeliest first. An action changes the last
# three together.
_NEAR = (
    *(("price",), ("side",), ("account",), ("date",), ("put_call",), ("strike",), ("expiry",)),
    ("class", "strike", "version"),
)
# The search for the parts of one fill gives up beyond so many rows, or sums of rows.
_MOST_PARTS, _MOST_SUMS = 200, 20_000
Sides = tuple[list[Row], list[Row]]


def contracts(rows: Iterable[Row]) -> int:
    return sum(row["quantity"] for row in rows)


def _grouped(sides: Sides, key_of: Callable[[Row], object]) -> Iterable[Sides]:
    groups: dict[object, Sides] = defaultdict(lambda: ([], []))
    for side, rows in enumerate(sides):
        for row in rows:
            groups[key_of(row)][side].append(row)
    return groups.values()


def _by(names: Iterable[str]) -> Callable[[Row], Key]:
    wanted = tuple(names)
    return lambda row: tuple(map(row.__getitem__, wanted))


class TradePairing(Comparison):
    def __init__(self, scope: Scope, ours: list[Row], theirs: list[Row], tolerance: Decimal) -> None:
        super().__init__(scope, [], [], tolerance)
        self._sides = (ours, theirs)
        self._terms = (*(name for name in scope.keys if name != "trade"), "price")
        self._terms_of = _by(self._terms)

    def differences(self) -> list[Difference]:
        ours, theirs = self._sides
        shared = {row["trade"] for row in ours} & {row["trade"] for row in theirs}
        with_ids = (
            [row for row in ours if row["trade"] in shared],
            [r for r in theirs if r["trade"] in shared],
        )
        rest = [r for r in ours if r["trade"] not in shared], [r for r in theirs if r["trade"] not in shared]
        pairs = list(self._by_id(with_ids, rest))
        return [self._difference(pair) for pair in (*pairs, *self._by_terms(rest))]

    def _by_id(self, sides: Sides, rest: Sides) -> Iterator[Sides]:
        """Adds to `rest` the rows that their id does not settle."""
        unnamed = [set(map(self._terms_of, rows)) for rows in rest]
        for of_trade in _grouped(sides, _by(["trade"])):
            left: Sides = ([], [])
            for ours, theirs in _grouped(of_trade, self._terms_of):
                lacking = contracts(ours) - contracts(theirs)
                if not lacking or not (theirs or any(not row.get(OPTIONAL) for row in ours)):
                    continue
                # The other parts of a fill may have ids of their own.
                has_other_parts = self._terms_of((ours or theirs)[0]) in unnamed[lacking > 0]
                for side, rows in zip(rest if has_other_parts else left, (ours, theirs), strict=True):
                    side += rows
            if all(left):
                yield from self._of_one_trade(left)
            else:
                rest[0].extend(left[0])
                rest[1].extend(left[1])

    def _of_one_trade(self, sides: Sides) -> Iterator[Sides]:
        """An allocated trade has a row for each account, and each is compared apart if it can be."""
        left: Sides = ([], [])
        for ours, theirs in _grouped(sides, lambda row: row.get("account")):
            if ours and theirs:
                yield ours, theirs
            else:
                left[0].extend(ours)
                left[1].extend(theirs)
        if any(left):
            yield left

    def _by_terms(self, sides: Sides) -> Iterator[Sides]:
        left: Sides = ([], [])
        for alike in _grouped(sides, self._terms_of):
            ours, theirs = _without_equal_fills(alike)
            left[0].extend(row for row in ours if not row.get(OPTIONAL))
            left[1].extend(theirs)
        for names in _NEAR:
            if all(left) and not set(names).isdisjoint(self._terms):
                pairs, left = self._near_pairs(left, names)
                yield from pairs
        for ours, theirs in _grouped(left, self._terms_of):
            if ours and theirs:
                yield ours, theirs
            else:
                yield from _grouped((ours, theirs), _by(["trade"]))

    def _near_pairs(self, sides: Sides, names: tuple[str, ...]) -> tuple[list[Sides], Sides]:
        """The rows that differ only in these terms, and the rest."""
        pairs: list[Sides] = []
        left: Sides = ([], [])
        for ours, theirs in _grouped(sides, _by(name for name in self._terms if name not in names)):
            if names == ("price",) and 1 in (len(ours), len(theirs)) and contracts(ours) == contracts(theirs):
                # Perhaps several fills, and their average price.
                pairs.append((ours, theirs))
                continue
            for own, stated in _grouped((ours, theirs), _by(["quantity"])):
                own, stated = (sorted(rows, key=lambda row: row["price"]) for rows in (own, stated))
                pairs += [([one], [other]) for one, other in zip(own, stated, strict=False)]
                left[0].extend(own[len(stated) :])
                left[1].extend(stated[len(own) :])
        return pairs, left

    def _difference(self, sides: Sides) -> Difference:
        ours, theirs = (Total(rows) if rows else None for rows in sides)
        fields = ["quantity", "price"]
        if ours and theirs:
            names = (*self._terms[:-1], *fields)
            fields = [name for name in names if ours.values(name) != theirs.values(name)]
        # The same prices and the same total can still be shared out differently.
        return Difference(self.key_of((sides[0] or sides[1])[0]), ours, theirs, fields or ["price"])


def _without_equal_fills(sides: Sides) -> Sides:
    """Of rows with the same terms, those that have no counterpart: first one to one, then one to several."""
    required = [row for row in sides[0] if not row.get(OPTIONAL)]
    if contracts(sides[1]) in (contracts(sides[0]), contracts(required)):
        return [], []
    ours: list[Row] = []
    theirs: list[Row] = []
    for own, stated in _grouped(sides, _by(["quantity"])):
        own.sort(key=lambda row: bool(row.get(OPTIONAL)))
        ours += own[len(stated) :]
        theirs += stated[len(own) :]
    ours, theirs = _without_split_fills(ours, theirs)
    theirs, ours = _without_split_fills(theirs, ours)
    return ours, theirs


def _without_split_fills(fills: list[Row], parts: list[Row]) -> Sides:
    unmatched = []
    for fill in fills:
        if taken := _adding_up_to(fill["quantity"], parts):
            parts = [row for index, row in enumerate(parts) if index not in taken]
        else:
            unmatched.append(fill)
    return unmatched, parts


def _adding_up_to(quantity: int, parts: list[Row]) -> tuple[int, ...]:
    """The indexes of some rows whose quantities have this sum, if there are any."""
    sums: dict[int, tuple[int, ...]] = {0: ()}
    for index, row in enumerate(parts if len(parts) <= _MOST_PARTS else ()):
        for total, taken in list(sums.items()):
            if total + row["quantity"] <= quantity:
                sums.setdefault(total + row["quantity"], (*taken, index))
        if quantity in sums or len(sums) > _MOST_SUMS:
            break
    return sums.get(quantity, ())
