"""Asking for everything at once, so that a user is not sent back for one flag a run."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import InputError


class Questions:
    """Gathers the errors of steps that do not depend on each other."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))

    def ask(self) -> None:
        """Raise them as one, if there are any."""
        if self._messages:
            raise InputError(".\n".join(dict.fromkeys(self._messages)))
