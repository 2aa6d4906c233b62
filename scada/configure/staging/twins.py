"""Replacing a large table's contents at once.

A twin is a spare table in the real database, with the same columns and indexes, that nothing else uses. It is filled in
short transactions. SQLite's schema says at which page of the file each table and index begins, so exchanging those page
numbers exchanges the contents of the two, whatever their size, and leaves every name and constraint as it was. That is
an ordinary write, which commits or rolls back with its transaction. Other connections notice the schema's new version.
"""

from django.db import OperationalError, transaction

from scada.configure.staging.tables import Definition, run
from scada.writelock import bulk_work

PREFIX = "twin_of_"
ROWS_IN_A_PIECE = 500


def exchange_is_allowed() -> bool:
    """Some builds of SQLite, such as Apple's, let nobody write to the schema."""
    run("PRAGMA writable_schema = ON")
    try:
        run("EXPLAIN UPDATE main.sqlite_master SET rootpage = rootpage")
    except OperationalError:
        return False
    finally:
        run("PRAGMA writable_schema = OFF")
    return True


@bulk_work()
def fill_twin(table: Definition) -> None:
    """From the private copy of the table."""
    with transaction.atomic():
        table.create_table("main", PREFIX)
        table.create_indexes("main", PREFIX)
    run("PRAGMA synchronous = NORMAL")  # The switch's own commit brings all that is before it to the disk.
    rowids = [rowid for (rowid,) in run(f'SELECT rowid FROM temp."{table.name}" ORDER BY rowid')]
    for start in range(0, len(rowids), ROWS_IN_A_PIECE):
        piece = rowids[start : start + ROWS_IN_A_PIECE]
        source = f'SELECT * FROM temp."{table.name}" WHERE rowid BETWEEN {piece[0]} AND {piece[-1]}'
        run(f'INSERT INTO main."{PREFIX}{table.name}" {source}')
    run("PRAGMA synchronous = FULL")


def exchange_with_twins(tables: list[str]) -> None:
    """Call it last in its transaction, and close the connection after the commit."""
    pages = {}
    for table in tables:
        real = _first_pages(table)
        twin = _first_pages(PREFIX + table)
        if sorted(name.replace(PREFIX, "", 1) for name in twin) != sorted(real):
            raise OperationalError(f"The indexes of {table} changed during the import.")
        for twin_name, twin_page in twin.items():
            real_name = twin_name.replace(PREFIX, "", 1)
            pages[real_name] = twin_page
            pages[twin_name] = real[real_name]
    version = schema_version()
    run("PRAGMA writable_schema = ON")
    for name, page in pages.items():
        run("UPDATE main.sqlite_master SET rootpage = %s WHERE name = %s", [page, name])
    run(f"PRAGMA main.schema_version = {version + 1}")
    run("PRAGMA writable_schema = OFF")


def schema_version() -> int:
    return int(run("PRAGMA main.schema_version")[0][0])


def _first_pages(table: str) -> dict[str, int]:
    """Of the table and each of its indexes, by name."""
    return dict(run("SELECT name, rootpage FROM main.sqlite_master WHERE tbl_name = %s", [table]))


@bulk_work()
def drop_twins() -> None:
    """Those that hold the former contents, and any that an import left when it was killed."""
    for (twin,) in run("SELECT name FROM main.sqlite_master WHERE type = 'table' AND name GLOB %s", [f"{PREFIX}*"]):
        some = f'SELECT rowid FROM main."{twin}" LIMIT {ROWS_IN_A_PIECE}'
        while run(some):
            run(f'DELETE FROM main."{twin}" WHERE rowid IN ({some})')
        with transaction.atomic():
            run(f'DROP TABLE main."{twin}"')
