"""Pieces of the messages that users read."""

from __future__ import annotations

import bisect
import difflib
from collections.abc import Collection, Iterable
from itertools import islice

_MOST_COMPARED = 1000


def quoted(value: object) -> str:
    """The repr of a user's value, shortened to fit in a message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:60]}...{text[-10:]}"


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 run" or "2,000 runs"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(words: Collection[str], most: int = 20) -> str:
    """Words with commas between them, and only the number of any beyond the first `most`."""
    more = f" and {len(words) - most:,} more" * (len(words) > most)
    return ", ".join(islice(words, most)) + more


def cut_short(text: str, most: int = 300) -> str:
    """A text of at most about `most` characters, without its middle if it was longer."""
    if len(text) <= most:
        return text
    start, end = text[: most * 3 // 4], text[-most // 4 :]
    return f"{start.rpartition(' ')[0] or start} ... {end.partition(' ')[2] or end}"


def suggest(word: object, choices: Iterable[str]) -> str:
    """A remedy for a word that is not among the choices: the nearest one, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = str(word)[:200].casefold()
    near = difflib.get_close_matches(folded, _candidates(folded, by_folded), n=1)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    if not by_folded:
        return "There are none; declare it first."
    words = list(by_folded.values())
    return f"Choose from: {', '.join(words[:20])}{', ...' if len(words) > 20 else ''}."


def _candidates(word: str, choices: Collection[str]) -> Collection[str]:
    """The choices or, if comparing them all would be slow, those that start or end most alike."""
    if len(choices) <= _MOST_COMPARED:
        return choices
    near, reach = set(), _MOST_COMPARED // 4
    for direction in (1, -1):
        ordered = sorted(choice[::direction] for choice in choices)
        at = bisect.bisect(ordered, word[::direction])
        near |= {choice[::direction] for choice in ordered[max(at - reach, 0) : at + reach]}
    return near
