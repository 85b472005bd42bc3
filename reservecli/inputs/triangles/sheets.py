"""What to say when the triangles of a working sheet cannot be read because of what else is on it."""

from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table
from reservecli.inputs.triangles.book import Book


def offer_ranges(table: Table, problem: str) -> None:
    """Raise the problem with the ranges to choose from, if the sheet has more on it than one table."""
    blocks = table.sheet.blocks
    if len(blocks) > 1:
        raise InputError(
            f"{table.name} holds {len(blocks)} tables: {listing(blocks, 20)}. Choose one, as with --range "
            f"{blocks[0].range} (data.range).\nRead as one table, it has this fault. {problem}"
        ) from None
    if blocks and table.lines.max() > blocks[0].bottom + 1:
        block = blocks[0]
        raise InputError(
            f"{problem}\nIf the table ends at row {block.bottom + 1}, add --range {block.range} (data.range)."
        ) from None


def check_blocks(table: Table, book: Book) -> None:
    errors = [draft.errors for draft in book.drafts.values()]
    if errors and all(errors):
        offer_ranges(table, " ".join(errors[0]))
