"""Sets the figures beside the bars, as Markdown tables."""

from collections.abc import Callable, Iterable

from benchmark.measuring import Alternatives, Figures

Measured = dict[tuple[str, int], Figures]
# The shorter and the longer history, measured in turn.
Pair = tuple[Figures, Figures]
NAMES = {"sqlite": "SQLite", "postgres": "PostgreSQL"}


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _peak(figures: Figures) -> float:
    return max(figures.imported.megabytes, figures.verified.megabytes)


def _against_bars(short: Figures, pair: Pair | None, stock: Alternatives) -> list[float | None]:
    def growth(figure: Callable[[Figures], float]) -> float | None:
        return figure(pair[1]) / figure(pair[0]) if pair else None

    return [
        short.events / short.imported.seconds / (stock.trades / stock.written.seconds),
        short.events / short.rebuilt.seconds / (stock.trades / stock.replayed.seconds),
        short.full_replay / short.query,
        growth(lambda figures: figures.query),
        growth(lambda figures: figures.one_more_day),
        short.rebuilt.seconds / short.correction,
        short.command_query / short.command_help,
        _peak(short),
        growth(_peak),
    ]


# The work, whether more is better, the bar and the aim; in the order of `_against_bars`.
_BARS = (
    ("`import`: times the rate of stock `eventsourcing`", True, 2, "5"),
    ("`rebuild`: times the rate of the stock replay", True, 3, "10"),
    ("One account's positions: times faster than a full replay", True, 50, "1,000"),
    ("That query with the longer history: times as long", False, 1.5, "1.1"),
    ("One more day with the longer history: times as long", False, 1.5, "1.1"),
    ("A year-old correction and its `diff`: times faster than `rebuild`", True, 10, "100"),
    ("A query from the command line: times as long as `--help`", False, 3, "1.5"),
    ("Peak memory of `import` or `verify`, MB", False, 600, "250"),
    ("That with the longer history: times as much", False, 2, ""),
)


def bars_table(measured: Measured, pairs: dict[str, Pair], others: dict[str, Alternatives]) -> str:
    columns = [_against_bars(measured[name, 1], pairs.get(name), stock) for name, stock in others.items()]
    rows = []
    for (work, more, bar, aim), *reached in zip(_BARS, *columns, strict=True):
        cells = [
            f"{value:,.{0 if value >= 20 else 1}f}" + ("" if (value >= bar) == more else " (missed)")
            for value in reached
            if value is not None
        ]
        if cells:
            rows.append([work, f"{'≥' if more else '≤'} {bar}", aim, *cells])
    return _table(["Work", "Bar", "Aim", *[NAMES[name] for name in others]], rows)


_FIGURES: dict[str, Callable[[Figures], str]] = {
    "Events": lambda f: f"{f.events:,}",
    "`import`, events a second": lambda f: f"{f.events / f.imported.seconds:,.0f}",
    "`import`, MB": lambda f: f"{f.imported.megabytes:,.0f}",
    "`rebuild`, s": lambda f: f"{f.rebuilt.seconds:,.1f}",
    "`verify`, s": lambda f: f"{f.verified.seconds:,.1f}",
    "`verify`, MB": lambda f: f"{f.verified.megabytes:,.0f}",
    "One more day, ms": lambda f: f"{f.one_more_day * 1000:,.0f}",
    "Correction and `diff`, ms": lambda f: f"{f.correction * 1000:,.0f}",
    "One account's positions, ms": lambda f: f"{f.query * 1000:,.0f}",
    "The slowest such query, ms": lambda f: f"{f.slowest_query * 1000:,.0f}",
    "A full replay in process, s": lambda f: f"{f.full_replay:,.1f}",
    "The query from the command line, ms": lambda f: f"{f.command_query * 1000:,.0f}",
    "`--help`, ms": lambda f: f"{f.command_help * 1000:,.0f}",
}


def figures_table(measured: Measured) -> str:
    header = [NAMES[backend] + (f", {times}×" if times > 1 else "") for backend, times in measured]
    return _table(["", *header], ([name, *map(shown, measured.values())] for name, shown in _FIGURES.items()))


def alternatives_table(others: dict[str, Alternatives], beancount: float) -> str:
    def rates(seconds: Callable[[Alternatives], float]) -> list[str]:
        return [f"{other.trades / seconds(other):,.0f}" for other in others.values()]

    rows = [
        ["Stock `eventsourcing`, write", *rates(lambda other: other.written.seconds)],
        ["Stock `eventsourcing`, replay", *rates(lambda other: other.replayed.seconds)],
        ["The floor: bare rows into an indexed table", *rates(lambda other: other.floor.seconds)],
    ]
    table = _table(["Trades a second", *[NAMES[name] for name in others]], rows)
    return f"{table}\n\nbeancount loads {beancount:,.0f} of the trades a second from its text file."
