"""What the user can tell us about a file of holdings."""

from pydantic import Field

from quantail.files.options import FileOptions


class HoldingsOptions(FileOptions):
    """Here `column` names the quantities, and `date_column` the days on which they were held."""

    total_value: float | None = Field(
        None, gt=0, lt=1e18, description="The book's value, for a file that has only weights."
    )
