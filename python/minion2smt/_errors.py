"""What the package raises."""


class Error(Exception):
    """An engine is missing or gave a wrong solution, or a file cannot be read or written."""


class ModelError(Error, ValueError):
    """The text is no valid MINION 3 model. `str()` gives the command line's diagnostic."""

    def __init__(self, diagnostic: str, line: int, column: int, message: str) -> None:
        super().__init__(diagnostic, line, column, message)
        self.line = line
        """The line of the first mistake, counted from 1."""
        self.column = column
        """The character within that line, counted from 1."""
        self.message = message
        """Its cause, without the quotation of the source."""

    def __str__(self) -> str:
        return str(self.args[0])


class Undecided(Error):
    """A limit or a failing solver ended the work before it had the answer."""

    def __init__(self, reason: str, at_least: int = 0, complete_up_to: int | None = None) -> None:
        super().__init__(reason, at_least, complete_up_to)
        self.at_least = at_least
        """How many solutions had been found by then."""
        self.complete_up_to = complete_up_to
        """From `Model.minimal`: every minimal set of up to so many flags had been found."""

    def __str__(self) -> str:
        return str(self.args[0])
