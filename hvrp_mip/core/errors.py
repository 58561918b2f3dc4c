"""The one error that users' input can cause, and the pieces of its messages."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

_FEWER_ROUTES = "partition_model(problem, routes) makes a smaller one, over routes that you choose"


class InputError(ValueError):
    """A file, problem or argument cannot be used. The message names the place and the cause."""


class FaultsError(InputError):
    """All that is wrong with some tables. Each fault names its own place."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class TooLargeError(InputError):
    """By default it advises no method, which would drop a user's own Pyomo constraints."""

    def __init__(self, model: str, size: str, advice: str = _FEWER_ROUTES) -> None:
        super().__init__(model, size, advice)
        self.model, self.size, self.advice = model, size, advice

    def __str__(self) -> str:
        return (
            f"the {self.model} model is too large to build: it would have {self.size}; "
            f"{self.advice}"
        )


class UnsupportedRuleError(InputError):
    def __init__(self, who: str, rules: str, advice: str = "") -> None:
        super().__init__(who, rules, advice)
        self.who, self.rules, self.advice = who, rules, advice

    def __str__(self) -> str:
        return f"{self.who} cannot honour {self.rules}{self.advice and '; '}{self.advice}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any `InputError` raised inside."""
    try:
        yield
    except FaultsError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A user's value, quoted and cut short enough for a message."""
    text = repr(value.item() if getattr(value, "shape", None) == () else value)  # type: ignore[attr-defined]
    return text if len(text) <= 60 else text[:57] + "..."


def listed(names: Sequence[str], most: int = 8) -> str:
    """Quoted names; a long list ends with a count."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(shown(name) for name in names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and suggest the nearest known one."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = get_close_matches(str(name)[:100].lower(), by_lower_case, n=1)
    if nearest:
        return f"unknown {kind} {shown(name)}; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"unknown {kind} {shown(name)}; expected {listed(list(by_lower_case.values()), 12)}"
