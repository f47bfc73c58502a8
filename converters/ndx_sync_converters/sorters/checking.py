"""Every sorting against the signal: a unit's spikes must show at their times and on their tetrode, early and late."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, product

import numpy as np

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Floats
from ndx_sync.support.parallel import default_jobs, thread_map
from ndx_sync.support.progress import progress
from ndx_sync_converters.base.account import Account, some_of
from ndx_sync_converters.neuralynx.folder import Folder
from ndx_sync_converters.sorters.binary_clock import SORTED_KEY
from ndx_sync_converters.sorters.cluster import Cluster
from ndx_sync_converters.sorters.evidence import SURE, Evidence

# Fewer spikes can show where a unit is, but it takes more to say that it is nowhere.
_FEWEST_TO_PLACE, _FEWEST_TO_CHECK, _FEWEST_TO_MISS = 10, 20, 50
_IN_A_PART, _IN_A_WEAK_PART = 24, 300
_LARGEST_LAG = 0.001
# In the noise's standard deviations. Less may be another tetrode's spike, seen through the reference.
_STRONG = 3.0
_MOST_SEARCHED = 3
_TETRODE = 4
_OVERRIDE = "If the sorting is right all the same, set `neuralynx.units.check: false`."
_NO_CHANNEL = "its tetrode has no wideband channel listed under `neuralynx.tetrodes`"


@dataclass(frozen=True)
class _Finding:
    """``verdict`` is 'shows', 'elsewhere', 'shifted', 'missing', 'faint' or 'unchecked'. ``near`` is when it does not
    show."""

    unit: Cluster
    verdict: str
    detail: str = ""
    near: float = 0.0


def place_by_signal(units: list[Cluster], evidence: Evidence, account: Account) -> list[Cluster]:
    """A unit whose sorter does not say where it lies is put where its spikes are largest."""
    placed = []
    for unit in units:
        clock = evidence.covered(unit.clock, None) if not unit.is_placed else unit.clock[:0]
        best = evidence.everywhere(_spread(clock, 2 * _IN_A_PART))[0] if len(clock) >= _FEWEST_TO_PLACE else None
        if best and best.is_sure:
            account.corrected(
                unit.origin, "it does not say where its units lie, so each is put where its spikes are largest"
            )
        placed.append(replace(unit, tetrode=best.group, is_placed=True) if best and best.is_sure else unit)
    return placed


def check_sortings(units: list[Cluster], evidence: Evidence, folder: Folder) -> None:
    account, subject = folder.account, "the check of the units against the signal"
    if not units:
        return
    if not folder.options.units.check:
        account.left_out(subject, "`neuralynx.units.check` is off")
        return
    if not evidence.wires:
        account.left_out(subject, "there is no wideband channel that could show a spike")
        return
    tetrodes = [list(own) for _, own in groupby(units, lambda unit: unit.tetrode)]
    examined = thread_map(partial(_examine_tetrode, evidence=evidence), tetrodes, default_jobs())
    findings = [finding for own in progress(examined, "Checking tetrodes", len(tetrodes)) for finding in own]
    _refuse_contradictions(findings, evidence, folder)
    if shown := [finding for finding in findings if finding.verdict == "shows"]:
        account.checked(
            f"{len(shown)} of {len(units)} units",
            "their spikes show in the wideband signal at their times, early and late",
        )
    for finding in findings:
        if finding.verdict == "missing":
            account.warn(finding.unit.name, f"its spikes {finding.detail}. Look at this unit before you use it.")
        elif finding.verdict == "faint":
            account.checked(
                finding.unit.name, "not checked: it does not show, but has too few spikes to be sure of that"
            )
        elif finding.detail:
            account.checked(
                finding.unit.name, ("not checked: " if finding.verdict == "unchecked" else "") + finding.detail
            )


def _spread(clock: Floats, most: int) -> Floats:
    return np.asarray(clock[np.linspace(0, len(clock) - 1, min(len(clock), most)).round().astype(int)])


def _examine_tetrode(units: list[Cluster], evidence: Evidence) -> list[_Finding]:
    """Looking on every channel is slow, and is given up once the first units show on none."""
    findings: list[_Finding] = []
    for unit in units:
        fruitless = [one for one in findings if one.detail == _NO_CHANNEL]
        findings.append(
            replace(fruitless[0], unit=unit) if len(fruitless) >= _MOST_SEARCHED else _examine(unit, evidence)
        )
    return findings


def _examine(unit: Cluster, evidence: Evidence) -> _Finding:
    group = evidence.group_of(unit.tetrode)
    clock = evidence.covered(unit.clock, group)
    if unit.resolution > _LARGEST_LAG:
        return _Finding(unit, "unchecked", "its times are too coarse")
    if len(clock) < _FEWEST_TO_CHECK:
        return _Finding(unit, "unchecked", f"it has under {_FEWEST_TO_CHECK} spikes in the signal's time")
    sample = _spread(clock, _IN_A_PART)
    own = evidence.sighting(sample, group) if group else None
    if own is None or own.size < _STRONG:
        best, *others = evidence.everywhere(sample)
        rival = max((other.size for other in others if evidence.is_listed(other.group)), default=0)
        is_clear = best.is_sure and best.size >= max(_STRONG, 2 * rival)
        if is_clear and unit.is_placed and evidence.is_listed(best.group) and best.group != group:
            return _Finding(unit, "elsewhere", f"show on {best.group}, and not on {unit.tetrode}")
        if best.is_sure and (own is None or (is_clear and best.group != group)):
            found = _in_time(unit, clock, best.group, evidence)
            said = f"it shows on {best.group}, which is not listed under its tetrode"
            return replace(found, detail=said) if found.verdict == "shows" else found
    if group is None and not unit.is_binary:
        return _Finding(unit, "unchecked", _NO_CHANNEL)
    return _in_time(unit, clock, group or best.group, evidence)


def _in_time(unit: Cluster, clock: Floats, group: str, evidence: Evidence) -> _Finding:
    def parts(most: int) -> dict[str, Floats]:
        count, middle = min(most, len(clock) // 2), len(clock) // 2
        return {"early": clock[:count], "midway": clock[middle - count // 2 :][:count], "late": clock[-count:]}

    seen = {when: evidence.sighting(part, group) for when, part in parts(_IN_A_PART).items()}
    # A unit that is faint throughout takes more spikes. One that is plain at another time has no such excuse.
    if not all(one.is_sure for one in seen.values()) and max(one.certainty for one in seen.values()) < 2 * SURE:
        seen = {when: evidence.sighting(part, group) for when, part in parts(_IN_A_WEAK_PART).items()}
    for when, one in seen.items():
        if one.is_sure and abs(one.lag) > _LARGEST_LAG:
            return _Finding(unit, "shifted", _shifted(one.lag, group, when))
    if not (missing := [when for when, one in seen.items() if not one.is_sure]):
        return _Finding(unit, "shows")
    where = f"on {group}" if unit.is_placed else "on any channel"
    detail = f"do not show {where}" + ("" if len(missing) == len(seen) else f" {' and '.join(missing)} in the session")
    return _Finding(
        unit,
        "faint" if len(clock) < _FEWEST_TO_MISS else "missing",
        detail,
        float(np.median(parts(_IN_A_PART)[missing[-1]])),
    )


def _shifted(seconds: float, group: str, when: str = "") -> str:
    amount = f"{abs(seconds) * 1e3:.1f} ms" if abs(seconds) < 1 else f"{abs(seconds):,.4f} s"
    said = f"show on {group} {amount} {'after' if seconds > 0 else 'before'} their times"
    return said + (f", {when} in the session" if when else "")


def _search(finding: _Finding, evidence: Evidence, groups: list[str]) -> _Finding:
    for group, near in product(groups, (finding.near, finding.unit.clock[0])):
        seconds = evidence.offset(finding.unit.clock, group, near)
        if seconds is not None and abs(seconds) > _LARGEST_LAG:
            return replace(finding, verdict="shifted", detail=f"{finding.detail}. They {_shifted(seconds, group)}")
    return finding


def _refuse_contradictions(findings: list[_Finding], evidence: Evidence, folder: Folder) -> None:
    """A unit that shows at another time or place is proof. One that shows nowhere may be a cluster of noise."""
    missing = sorted(
        (one for one in findings if one.verdict in ("missing", "faint")), key=lambda one: -len(one.unit.clock)
    )
    condemned = _mostly_missing(findings, evidence)
    proofs = [one for one in findings if one.verdict in ("elsewhere", "shifted")]
    for number, finding in enumerate((condemned or missing)[: 0 if proofs else _MOST_SEARCHED]):
        own = evidence.group_of(finding.unit.tetrode)
        others = [group for group in evidence.wires if group != own] if condemned and not number else []
        if (found := _search(finding, evidence, [*filter(None, [own]), *others])).verdict == "shifted":
            proofs.append(found)
            break
    if not proofs and not condemned:
        return
    first, wrong = (proofs or condemned)[0], {one.unit.name: None for one in (*proofs, *condemned)}
    if first.verdict == "elsewhere":
        remedy = (
            "Correct the channels under `neuralynx.tetrodes`"
            + f", or `channels` under {SORTED_KEY}" * first.unit.is_binary
        )
    elif first.unit.is_binary:
        remedy = (
            f"Check that it is of this recording, and its `samples`, `start_time` and `sampling_rate` under "
            f"{SORTED_KEY}"
        )
    else:
        remedy = "Check that it is of this recording, and the channels under `neuralynx.tetrodes`"
    raise InputError(
        f"the wideband signal contradicts the sorting in {first.unit.origin}: the spikes of {first.unit.name} "
        f"{first.detail}" + (f". It does not bear out {some_of(wrong)}" if len(wrong) > 1 else ""),
        file=folder.path,
        remedy=f"{remedy}. {_OVERRIDE}",
    )


def _mostly_missing(findings: list[_Finding], evidence: Evidence) -> list[_Finding]:
    """Half of a sorting's or a whole tetrode's units. Where only some wires were recorded, all of a sorter's."""
    sortings: dict[tuple[str, str], list[_Finding]] = {}
    for finding in (finding for finding in findings if finding.verdict != "unchecked"):
        unit, group = finding.unit, evidence.group_of(finding.unit.tetrode)
        is_whole = group is not None and evidence.n_wires(group) >= (unit.source.wires if unit.source else _TETRODE)
        sortings.setdefault((unit.sorter, unit.origin if unit.is_binary else unit.tetrode * is_whole), []).append(
            finding
        )
    condemned = []
    for (_, name), own in sortings.items():
        missing, faint = ([one for one in own if one.verdict == verdict] for verdict in ("missing", "faint"))
        if len(missing) + len(faint) == len(own):
            condemned += own if missing or sum(len(one.unit.clock) for one in own) >= 2 * _FEWEST_TO_MISS else []
        elif name and 2 * len(missing) >= len(own) - len(faint):
            condemned += missing
    return sorted(condemned, key=lambda one: -len(one.unit.clock))
