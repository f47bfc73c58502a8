"""One pair of areas at a time: its synchrony by epoch, each pair of channels, and the two fields."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ndx_sync.methods.base.flags import count_flags, has_sound_test, unflagged
from ndx_sync.methods.fields.core.pairs import area_means
from ndx_sync.pages.charts import Chart
from ndx_sync.pages.parts import Choice, Explorer, Panel
from ndx_sync.report.flag_evidence import flag_panels
from ndx_sync.report.stretches import Stretches, field_chart
from ndx_sync.store.reading.source import Source
from ndx_sync.store.results.result import Result
from ndx_sync.support.arrays import Bools
from ndx_sync.support.drawing import GREY, colours_of
from ndx_sync.support.names import counted

_MOST_AREA_PAIRS, _MOST_CHANNEL_PAIRS, _MOST_FREQUENCIES = 60, 24, 300
_MEASURES = {"wpli_debiased": "debiased WPLI", "coherence": "coherence", "wpli": "WPLI"}


def pair_explorer(source: Source, stretches: Stretches) -> Explorer:
    found = {name: own for name in source.result_names if (own := source.result(name)).type_name == "PairwiseWPLI"}
    spectra = {name: own for name, own in found.items() if own.times is None}
    if not spectra:
        return Explorer("areas", [])
    name = max(spectra, key=lambda name: ("coupling_p" in spectra[name], spectra[name]["wpli"].size))
    result, means = spectra[name], area_means(spectra[name])
    pairs = list(dict.fromkeys(zip(means["area_a"], means["area_b"], strict=True)))
    choices = [
        Choice(
            f"within {a}" if a == b else f"{a} and {b}",
            _summary(result, name, a, b),
            list(_panels(result, means, a, b, stretches)),
        )
        for a, b in sorted(pairs[:_MOST_AREA_PAIRS], key=lambda pair: pair[0] == pair[1])
    ]
    note = (
        f"All pairs of areas share their axes. At most {_MOST_AREA_PAIRS} are shown, and {_MOST_CHANNEL_PAIRS} "
        "pairs of channels in each."
    )
    return Explorer("areas", choices, note)


def _rows_of(result: Result, a: str, b: str) -> Bools:
    areas = result["area_a"], result["area_b"]
    return np.asarray(((areas[0] == a) & (areas[1] == b)) | ((areas[0] == b) & (areas[1] == a)))


def _fullest_epoch(result: Result, rows: Bools) -> str:
    return str(result["epoch"][np.argmax(np.where(rows, result["n_segments"], -1))])


def _summary(result: Result, name: str, a: str, b: str) -> str:
    rows, said = _rows_of(result, a, b), [f"from '{name}'"]
    if "coupling_p" in result:
        epoch = _fullest_epoch(result, rows)
        judged = rows & (result["epoch"] == epoch) & np.isfinite(result["coupling_p"]) & has_sound_test(result)
        count = np.count_nonzero(result["is_coupled"][judged & unflagged(result)])
        coupled = f"{count} of {judged.sum()} tested pairs are coupled and have no flag"
        said.append(f"in '{epoch}', {coupled if judged.any() else 'no pair can be judged'}")
    flags = count_flags(result["flags"][rows]) if "flags" in result else {}
    return "; ".join([*said, *(f"{counted(count, 'row')} flagged {flag}" for flag, count in flags.items())])


def _panels(result: Result, means: Any, a: str, b: str, stretches: Stretches) -> Iterator[Panel]:
    shown = slice(None, None, -(-len(result.coordinates("frequency")) // _MOST_FREQUENCIES))
    frequencies, palette = result.coordinates("frequency")[shown], colours_of(result["epoch"])
    rows = np.flatnonzero((means["area_a"] == a) & (means["area_b"] == b))
    # A local reference turns some channels over, and their signs cancel in a mean.
    has_sign = result.provenance is not None and result.provenance.parameters.get("reference", "none") == "none"
    for column, label in _MEASURES.items():
        if np.isfinite(means[column][rows]).any() and (column != "wpli" or (has_sign and a != b)):
            top = max(float(np.nanmax(np.abs(means[column]))), 0.1) * 1.05
            chart = (
                Chart("frequency (Hz)", label).rule(y=0).axis("y", range=(-top if column == "wpli" else -top / 10, top))
            )
            for row in rows:
                chart.line(frequencies, means[column][row, shown], means["epoch"][row], palette[means["epoch"][row]])
            yield Panel(f"WPLI, above 0 where {a} leads" if column == "wpli" else f"mean {label}", chart.spec())
    is_pair = _rows_of(result, a, b)
    epoch, is_tested = _fullest_epoch(result, is_pair), "coupling_p" in result
    own = np.flatnonzero(is_pair & (result["epoch"] == epoch))
    chart = Chart("frequency (Hz)", "corrected WPLI" if is_tested else "debiased WPLI").rule(y=0)
    for row in own[:: -(-len(own) // _MOST_CHANNEL_PAIRS)]:
        name, colour = f"{result['channel_a'][row]}, {result['channel_b'][row]}", palette[epoch]
        if is_tested:
            name += ", not tested" if result["not_tested"][row] else f", p = {result['coupling_p'][row]:.2g}"
            colour = colour if result["is_coupled"][row] and not result["flags"][row] else GREY
        values = result["corrected_wpli" if is_tested else "wpli_debiased"][row, shown]
        chart.line(frequencies, values, name, colour, width=1, opacity=0.5, showlegend=False)
    yield Panel(f"each pair of channels in {epoch}" + "; grey unless coupled without a flag" * is_tested, chart.spec())
    yield from flag_panels(result, np.flatnonzero(is_pair), stretches)
    names = result["channel_a"][own[0]], result["channel_b"][own[0]]
    if channels := [channel for channel in stretches.fields.channels if channel.name in names]:
        chart, starts = field_chart(), stretches.starts(channels[0])
        for channel in channels:
            colour = colours_of([a, b])[channel.area] if a != b or channel is channels[0] else "#333"
            stretches.add(chart, channel, float(starts[len(starts) // 2]), colour)
        yield Panel("the fields, midway through the session", chart.spec(), is_wide=True)
