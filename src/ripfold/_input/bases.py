"""From a sequence as people write it to A, C, G, U and N."""

import logging
import re
from dataclasses import dataclass

from ripfold._errors import InputError

MAX_LENGTH = 10_000

_AMBIGUOUS = "RYSWKMBDHV"
_GAPS = "-.~"
_PRIME = "['′’‘´`ʹ]"
_DASHES = "[-‐‑–—−]*"
_FIVE_PRIME = re.compile(rf"\A\d{{0,9}}5{_PRIME}{_DASHES}")
_THREE_PRIME = re.compile(rf"3{_PRIME}\d*\Z")
_BACKWARDS = re.compile(rf"\d{{0,9}}3{_PRIME}")
_NOT_A_BASE = re.compile(f"[^ACGUTN{_AMBIGUOUS}acgutn{_AMBIGUOUS.lower()}]")
_BLANK = re.compile(r"[\s\u200b\ufeff]+")
_TO_RNA = str.maketrans("T" + _AMBIGUOUS, "U" + "N" * len(_AMBIGUOUS))
_DROP_GAPS = str.maketrans("", "", _GAPS)
_DROP_DIGITS = str.maketrans("", "", "0123456789")


@dataclass
class Tally:
    """What cleaning changed in one source, counted so that each kind gets one notice."""

    ambiguous: int = 0
    gaps: int = 0

    def announce(self, source: str) -> None:
        log = logging.getLogger("ripfold")
        if self.ambiguous:
            codes = "code" if self.ambiguous == 1 else "codes"
            log.warning(
                "%s: %d IUPAC ambiguity %s read as N, which pairs with nothing",
                *(source, self.ambiguous, codes),
            )
        if self.gaps:
            gaps = "gap" if self.gaps == 1 else "gaps"
            log.warning(
                "%s: %d alignment %s dropped; positions count bases only", source, self.gaps, gaps
            )


def without_blanks(text: str) -> str:
    """``text`` with no white space, visible or not."""
    return _BLANK.sub("", text)


def as_rna(letters: str) -> str:
    """Letters in upper case, with U for T and N for an ambiguity code."""
    return letters.upper().translate(_TO_RNA)


def are_bases(letters: str) -> bool:
    """Whether every character is an IUPAC nucleotide code."""
    return bool(letters) and not _NOT_A_BASE.search(letters)


def too_long(max_length: int) -> str:
    """Why a strand past the limit is refused."""
    return f"longer than the limit of {max_length:,} nt; cut out the region of interest"


def clean(text: str, tally: Tally, max_length: int = MAX_LENGTH) -> str:
    """The bases of ``text``. An error gives its cause only: the caller knows the record."""
    text = without_blanks(text)
    if _BACKWARDS.match(text):
        raise InputError("the sequence is written from 3' to 5'; give it from 5' to 3'")
    text = _FIVE_PRIME.sub("", text)
    if end := _THREE_PRIME.search(text):
        text = text[: end.start()].rstrip(_DASHES[1:-2])
    gapped = text.translate(_DROP_DIGITS)
    letters = gapped.translate(_DROP_GAPS)
    if not letters:
        raise InputError("the sequence is empty")
    if bad := _NOT_A_BASE.search(letters):
        cause = f"{bad.group()!r} at position {bad.start() + 1} is not a nucleotide"
        raise InputError(cause + _hint(letters, bad.group()))
    if len(letters) > max_length:
        raise InputError(too_long(max_length))
    tally.gaps += len(gapped) - len(letters)
    tally.ambiguous += sum(map(letters.upper().count, _AMBIGUOUS))
    return as_rna(letters)


def _hint(letters: str, character: str) -> str:
    upper = letters.upper()
    nucleotides = sum(map(upper.count, "ACGUTN"))
    amino_acids = len(upper) >= 8 and re.fullmatch(r"[A-Z*]+", upper)
    if amino_acids and re.search("[EFILPQ]", upper) and nucleotides < 0.7 * len(upper):
        return "; this looks like a protein"
    if character == "&":
        return "; & joins two strands only where one argument stands for both"
    if character in "()[]":
        return "; a structure or constraint does not belong in the sequence"
    return ""
