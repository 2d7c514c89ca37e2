"""What the readers share: the lines of a text file, and errors that name the file."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..runtime.errors import Error
from ..runtime.files import decode_loosely


@contextmanager
def errors_naming(file: object) -> Iterator[None]:
    """Put the file's name before an error's message, as in "a.stl: It is cut short" or "a.obj, line 3: ..."."""
    try:
        yield
    except Error as error:
        starts_with_place = str(error)[0].islower()
        raise Error(f"{file}, {error}" if starts_with_place else f"{file}: {error}") from None


def numbered_words(content: bytes) -> list[tuple[int, list[str]]]:
    """The number and the words of each line that has any. `#` starts a comment."""
    numbered = enumerate(decode_loosely(content, "It").split("\n"), 1)
    return [(number, words) for number, line in numbered if (words := line.partition("#")[0].split())]
