"""Errors whose message is one line that can be shown to the user as it is."""


class EcgviewError(Exception):
    """Bad input, or a request that cannot be met."""


class UnreadableFile(EcgviewError):
    """A file is missing, broken or of a kind that is not supported."""


class MissingInformation(UnreadableFile):
    """A file does not say something; `needs` names the arguments of `read` that supply it."""

    def __init__(self, message: str, needs: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.needs = needs


class DamagedFile(UnreadableFile):
    """An .ecgz file is cut or altered."""


class UnwritableFile(EcgviewError):
    """An output cannot be written; whatever was there before is untouched."""


class InvalidRequest(EcgviewError, ValueError):
    """A setting, lead or span that makes no sense."""


class Contradiction(InvalidRequest):
    """`option`, an argument of `read` for files that do not say, disagrees with what this file says."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class UnreachableTarget(EcgviewError):
    """The method cannot meet the target; the message says what it can reach."""


class Cancelled(EcgviewError):
    """Raised by a progress callback to stop the work."""


def explain(error: Exception) -> str:
    """One line for the user about any error, foreseen or not."""
    if isinstance(error, EcgviewError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"unexpected {type(error).__name__}: {error}"
