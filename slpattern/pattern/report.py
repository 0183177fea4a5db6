"""A certificate in words: a summary for anyone, and the whole report."""

from __future__ import annotations

from collections.abc import Sequence

from slpattern.pattern.checks import CertificateCheck
from slpattern.pattern.distance import CodeDistance
from slpattern.pattern.pattern import Pattern

USUAL_PATCH = 6  # corners a side: what designs are searched for, and so the figure to compare patterns by

_VERDICTS = {True: "holds", False: "FAILS", None: "n/a"}
_FAILURES = {
    "windows": "Some small pieces occur twice, so it takes a larger view to tell their places apart",
    "differences": "Two places have several columns in common",
    "turns": "Even a large view can be mistaken for another place or for a mirror image",
    "others": "This pattern can be mistaken for another one",
}


def summary(
    checks: Sequence[CertificateCheck], distances: Sequence[CodeDistance], symmetries: Sequence[str]
) -> tuple[str, ...]:
    """The verdict, what fails, the smallest view that is unique, and how many misread marks are survived."""
    failures = [
        f"{_FAILURES[check.name]}: {check.counter_example}." for check in checks if check.holds is False
    ]
    sentences = [_verdict(checks, symmetries), *failures]
    if unique := [distance for distance in distances if distance.at_least]:
        anyhow = "if every mark is read rightly" if symmetries else "even turned or in a mirror"
        sentences.append(f"Any view of {_size(unique[0])} corners occurs only once, {anyhow}.")
    if not symmetries and (robust := [distance for distance in distances if distance.survives]):
        usual = next((distance for distance in robust if distance.corners >= USUAL_PATCH), robust[-1])
        sentences.append(
            f"Any two views of {_size(usual)} corners differ in at least {usual.at_least} of their "
            f"{usual.marks} marks, so the true place is still the best match with {usual.survives} misread."
        )
    return tuple(sentences)


def full_text(
    pattern: Pattern,
    checks: Sequence[CertificateCheck],
    within: Sequence[CodeDistance],
    between: Sequence[CodeDistance],
    symmetries: Sequence[str],
) -> str:
    """Every check with its counter-example, the tables of distances, and the verdict."""
    paragraphs = [repr(pattern).strip("<>"), "\n".join(map(_check_lines, checks))]
    if within:
        paragraphs.append(_table("Between patches of this pattern, over all turns and mirrors", within))
    if between:
        paragraphs.append(_table("From its patches to those of the other patterns", between))
    if not all(distance.exact for distance in (*within, *between)):
        paragraphs.append("A bound is proven, but the exact distance would take too long to find.")
    return "\n\n".join([*paragraphs, _verdict(checks, symmetries)])


def symmetry_warning(symmetries: Sequence[str]) -> str:
    """What follows if an array has these `codes.correlations.symmetries`."""
    return (
        f"array is its own {' and '.join(symmetries)}, up to a cyclic shift. In such a view half of the "
        "marks or more fit a wrong place, so it can get wrong IDs; the default design is safe"
    )


def _verdict(checks: Sequence[CertificateCheck], symmetries: Sequence[str]) -> str:
    failed = sum(check.holds is False for check in checks)
    verdict = (
        f"The pattern fails {failed} of {len(checks)} checks" if failed else "The pattern passes its checks"
    )
    if not symmetries:
        return f"{verdict}."
    return f"{verdict}, {'and' if failed else 'but'} its {symmetry_warning(symmetries)}."


def _check_lines(check: CertificateCheck) -> str:
    line = f"{_VERDICTS[check.holds]:7}{check.name}: {check.statement}"
    return f"{line}\n{'':7}counter-example: {check.counter_example}" if check.counter_example else line


def _table(title: str, distances: Sequence[CodeDistance]) -> str:
    rows = [("corners", "marks", "least distance", "misread marks survived"), *map(_row, distances)]
    return "\n".join([f"{title}:", *("  {:9}{:7}{:20}{}".format(*row) for row in rows)])


def _row(distance: CodeDistance) -> tuple[str, str, str, str]:
    least, survives = str(distance.at_least), str(distance.survives)
    if distance.survives is None:
        survives = "none: patches repeat"
    elif not distance.exact:
        least, survives = f"{least} to {distance.closest.distance} (bound)", f"at least {survives}"
    return _size(distance), str(distance.marks), least, survives


def _size(distance: CodeDistance) -> str:
    return f"{distance.corners}×{distance.corners}"
