"""Loads in several measures."""

from collections.abc import Iterator, Mapping
from typing import Any

from hvrp_mip.core.errors import shown
from hvrp_mip.core.validation import as_name, as_number, plain


class Amounts(Mapping[str, float]):
    """Numbers by name, such as a load in kg and m3. Read-only, so it has a hash."""

    def __init__(self, amounts: Mapping[str, float]) -> None:
        self._amounts = dict(amounts)

    def __getitem__(self, measure: str) -> float:
        return self._amounts[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self._amounts)

    def __len__(self) -> int:
        return len(self._amounts)

    def __hash__(self) -> int:
        return hash(frozenset(self._amounts.items()))

    def __repr__(self) -> str:
        return repr(self._amounts)


def as_load(value: Any, what: str, key: str = "measure") -> float | Amounts:
    """A number, or numbers by measure or by another `key`."""
    if not isinstance(value, Mapping):
        return as_number(value, what)
    amounts = {
        as_name(measure, f"each {key} of {what}"): as_number(amount, f"{what} {shown(measure)}")
        for measure, amount in value.items()
    }
    return Amounts(amounts) if amounts else 0.0


def amount_in(load: float | Mapping[str, float], measure: str) -> float:
    """A plain number is the amount of the problem's one measure, which has no name."""
    return load.get(measure, 0.0) if isinstance(load, Mapping) else load


def has_amount(load: float | Mapping[str, float]) -> bool:
    return any(load.values()) if isinstance(load, Mapping) else load > 0


def load_text(load: float | Mapping[str, float]) -> str:
    if isinstance(load, Mapping):
        return " and ".join(f"{plain(amount)} {measure}" for measure, amount in load.items())
    return plain(load)
