"""What is to be said of how the cameras of a group are tied to each other, in space and in time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from slpattern.calibration.diagnosis.verdict import FAIR, GOOD, POOR, Remark
from slpattern.calibration.group.links import Link, spanning_tree
from slpattern.calibration.group.moments import Moments
from slpattern.calibration.selection import Selection
from slpattern.geometry.findings import Finding

_ENOUGH_SHARED = 3  # moments that tie a camera to the rest; with fewer, nothing checks the tie
_MOVED_SHARE = 0.25  # of the shared moments: so many that disagree are no accidents
_LEAST_OFFSET, _SURE_SIGMAS = 0.05, 3.0  # frames, and standard deviations, for an offset to be named
_OTHER_RATE = 0.02  # clocks that differ by less are drifting
_SETTLED = "This calibration is for how they stand since then. Fix the cameras more firmly."
_UNSETTLED = (
    "The moments since then do not agree either, as when a focus has changed too, so this calibration may be "
    "for how they stood before. Fix the cameras, lock their lenses, and take the views again."
)


def on_knocks(
    links: Sequence[Link], moments: Moments, times: np.ndarray, selection: Selection, *, settled: bool
) -> Iterator[Remark]:
    """Unless they have `settled`, the calibration is not for the last state."""
    names = [member.name for member in moments.members]
    for each in links:
        if each.knock:
            moment = int(np.argmin(abs(moments.clocks[each.parent](times) - each.since)))
            _, turn_deg, shift_mm = each.knock
            both = names[each.parent], names[each.child]
            text = (
                f"Camera {both[1]} has moved against {both[0]} just before {selection.names[moment]}, by "
                f"{turn_deg:.2f}°, or {shift_mm:.1f} mm at the board. {_SETTLED if settled else _UNSETTLED}"
            )
            values = {"cameras": both, "moment": moment, "turn_deg": turn_deg, "shift_mm": shift_mm}
            finding = Finding("camera_knocked", text, settled=settled, **values)
            yield Remark(FAIR, finding) if settled else Remark(POOR, finding, explains=True)


def on_ties(moments: Moments, chosen: Sequence[int], selection: Selection) -> Iterator[Remark]:
    """`chosen` are the moments before those that disagree were left out."""
    names = [member.name for member in moments.members]
    before, after = (
        np.array([[n not in member.left_out for n in each] for member in moments.members])
        for each in (chosen, selection.used)
    )
    for parent, child in spanning_tree(after, names):
        both = names[parent], names[child]
        pair = " and ".join(both)
        shared = np.array(chosen)[before[parent] & before[child]].tolist()
        count = int((after[parent] & after[child]).sum())
        lost = len(shared) - count
        last = max(shared, key=moments.given.__getitem__)
        if lost > _MOVED_SHARE * len(shared) and lost >= _ENOUGH_SHARED:
            text = (
                f"Cameras {pair} disagree at {lost} of their {len(shared)} moments. One may have been moved."
            )
            yield Remark(FAIR, Finding("cameras_disagree", text, cameras=both, moments=lost))
        elif last in selection.left_out:
            text = (
                f"Cameras {pair} disagree at their last moment, {selection.names[last]}. If one was knocked "
                "just before, this calibration no longer holds. Add a few moments to be sure."
            )
            yield Remark(
                FAIR, Finding("last_moment_disagrees", text, cameras=both, moment=moments.given[last])
            )
        elif count < _ENOUGH_SHARED:
            text = f"Cameras {pair} share only {count} of the moments. Add views that both see."
            yield Remark(FAIR, Finding("few_shared_moments", text, cameras=both, moments=count))


def on_clocks(moments: Moments, offsets: np.ndarray, sigmas: np.ndarray) -> Iterator[Remark]:
    """Each camera's offset is in frames from the first's. Those are named that differ from the most usual."""
    names = [member.name for member in moments.members]
    usual = int(np.argmin(abs(offsets[:, None] - offsets).sum(axis=1).round(6)))
    for name, clock, offset, sigma in zip(
        names, moments.clocks, offsets - offsets[usual], sigmas, strict=True
    ):
        if abs(clock.rate - 1) > _OTHER_RATE:
            text = (
                f"Camera {name} has {clock.rate:.3g} times the frame rate of {names[0]}, beyond what any "
                "stated times say. That is allowed for here."
            )
            yield Remark(
                GOOD, Finding("other_frame_rate", text, camera=name, other=names[0], ratio=clock.rate)
            )
        elif abs(offset) > max(_LEAST_OFFSET, _SURE_SIGMAS * np.hypot(sigma, sigmas[usual])):
            count = f"{round(abs(offset), 2 if abs(offset) < 0.1 else 1):g}"
            text = (
                f"Camera {name} is out of step with {names[usual]} by {count} "
                f"frame{'' if count == '1' else 's'}: it shows each moment so much "
                f"{'later' if offset > 0 else 'earlier'}. That is allowed for here, but whatever else you "
                "match between them needs it too."
            )
            yield Remark(
                GOOD, Finding("out_of_step", text, camera=name, other=names[usual], offset_frames=offset)
            )
