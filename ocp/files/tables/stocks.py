"""Long tables, in which a column names the stock of each row."""

from ocp.core.errors import InputError, Place, suggestion
from ocp.files.tables.cells import Row, is_missing, is_number, text, tidy
from ocp.files.tables.index import listed
from ocp.files.tables.names import words
from ocp.files.tables.table import Table

_SUFFIXES: tuple[list[str], ...] = ([], ["name"], ["id"], ["code"], ["key", "label"])


class Stocks:
    """The rows of each stock in some tables. A table with no such column serves every stock."""

    def __init__(self, tables: list[Table]) -> None:
        self._tables, self._rows = tables, list(map(_rows_by_stock, tables))
        self.names = list({_key(name): name for rows in self._rows for name in rows}.values())

    @property
    def headings(self) -> set[str]:
        """Those of the columns that name the stocks."""
        return {t.title(i) for t in self._tables if (i := stock_column(t)) is not None}

    def find(self, wanted: str | None) -> str | None:
        """The stock that the user means, or None if there is no choice to make."""
        place = Place(key="--stock")
        if wanted is None and len(self.names) > 1:
            cause = f"There are {len(self.names)} stocks: {listed(self.names)}."
            fix = "Fit one with --stock NAME, or each with --stock all."
            raise next(t for t, rows in zip(self._tables, self._rows, strict=True) if rows).error(
                cause, fix
            )
        if wanted is None:
            return None
        if not self.names:
            fix = "Head the column of their names 'stock', or leave this option out."
            raise InputError("No column names any stocks.", fix, place)
        name = tidy(str(wanted))
        if (found := next((n for n in self.names if _key(n) == _key(name)), None)) is None:
            raise InputError(f"There is no stock {name!r}.", suggestion(name, self.names), place)
        return found

    def tables(self, name: str | None) -> list[Table]:
        """Those that hold anything of this stock, with its rows alone."""
        found = []
        for table, rows in zip(self._tables, self._rows, strict=True):
            own = next((r for n, r in rows.items() if name and _key(n) == _key(name)), [])
            if kept := own if rows and name else table.rows:
                found.append(table.part(kept, [*table.notes]))
        return found


def stock_column(table: Table) -> int | None:
    """A column `stock` of numbers is the stock's size, unless few numbers come again and again."""
    for i, name in enumerate(table.names):
        if words(name)[:1] == ["stock"] and words(name)[1:] in _SUFFIXES:
            cells = [row[i] for row in table.rows if not is_missing(row[i])]
            if 2 * sum(map(is_number, cells)) < len(cells) or 0 < 5 * len(set(cells)) <= len(cells):
                return i
    return None


def _key(name: str) -> str:
    return name.casefold().rstrip(".")


def _rows_by_stock(table: Table) -> dict[str, list[Row]]:
    """A name may be written once, on the stock's first row. Its first spelling stands."""
    spellings: dict[str, str] = {}
    column, name, rows = stock_column(table), "", dict[str, list[Row]]()
    if column is None:
        return rows
    for row in table.rows:
        if not (name := text(row[column]) or name):
            raise table.error("The stock is missing.", "Write its name.", row, column)
        rows.setdefault(spellings.setdefault(_key(name), name), []).append(row)
    return rows
