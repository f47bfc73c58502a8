"""Write the two YAML files of the extension, and its types as JSON: `python spec/write_spec.py [FOLDER]`.

A released schema only gains optional parts, under a new VERSION.
"""

import json
import sys
from pathlib import Path

from hdmf.spec.namespace import YAMLSpecReader
from pynwb.spec import NWBAttributeSpec, NWBDatasetSpec, NWBGroupSpec, NWBNamespaceBuilder, export_spec

VERSION = "0.3.0"
BANDS = {"delta": (1, 4), "theta": (6, 12), "beta": (15, 30), "gamma": (30, 90)}
# At least 32 bits. Plain pynwb would refuse an "int64" attribute that comes back from Zarr as a Python int.
WHOLE_NUMBER = "int32"


def attribute(name, doc, dtype="text", *, required=True, along=None):
    shape = {"dims": [along], "shape": [None]} if along else {}
    return NWBAttributeSpec(name=name, doc=doc, dtype=dtype, required=required, **shape)


def column(name, doc, dtype, *, quantity=1, kind="ResultColumn"):
    return NWBDatasetSpec(
        name=name, doc=doc, dtype=dtype, neurodata_type_inc=kind, dims=["row"], shape=[None], quantity=quantity
    )


def region(name, doc, *, quantity=1):
    return NWBDatasetSpec(name=name, doc=doc, neurodata_type_inc="DynamicTableRegion", quantity=quantity)


def spectrum(name, doc, dtype="float32", quantity=1):
    return NWBDatasetSpec(
        name=name,
        doc=f"{doc} Axes: (row, frequency) or (row, frequency, time).",
        dtype=dtype,
        neurodata_type_inc="ResultColumn",
        dims=[["row", "frequency"], ["row", "frequency", "time"]],
        shape=[[None, None], [None, None, None]],
        quantity=quantity,
    )


def band_means(name, what, unit):
    return [
        column(f"{band}_{name}", f"Mean of {what} from {low} to {high} Hz. {unit}", "float32", quantity="?")
        for band, (low, high) in BANDS.items()
    ]


def axis(name, dimension, doc):
    return NWBDatasetSpec(name=name, doc=doc, dtype="float64", dims=[dimension], shape=[None], quantity="?")


def table(name, doc, columns):
    return NWBGroupSpec(neurodata_type_def=name, neurodata_type_inc="AnalysisTable", doc=doc, datasets=columns)


def software_versions():
    return attribute("software_versions", "One 'name version' entry for each package that was used.", along="package")


def epoch_column():
    return column("epoch", "Name of the table under /intervals that was analysed, or 'whole_recording'.", "text")


def flags_column():
    meaning = "The checks that the row fails, separated by commas. Empty if it passes all."
    return column("flags", meaning, "text", quantity="?")


def verdict(what, truth):
    return [
        flags_column(),
        column(
            f"{what}_p",
            f"P value of {what} against shuffles, corrected for all frequencies. NaN if not tested. No unit.",
            "float32",
            quantity="?",
        ),
        column(truth, f"Whether {what}_p is significant. False too if the row was not tested.", "bool", quantity="?"),
        column("not_tested", "Why the row has no p value. Empty if it has one.", "text", quantity="?"),
    ]


def result_column():
    return NWBDatasetSpec(
        neurodata_type_def="ResultColumn",
        neurodata_type_inc="VectorData",
        doc="A column of an AnalysisTable that states its unit and names its axes.",
        # Without shapes of its own, hdmf before 5 takes a column of one value for a scalar.
        dims=[["row", *(f"axis{number}" for number in range(1, count))] for count in range(1, 5)],
        shape=[[None] * count for count in range(1, 5)],
        attributes=[
            attribute("unit", "Unit of the values. Absent for text, counts and ratios.", required=False),
            attribute(
                "axes",
                "Names of the axes after the row axis. The coordinates of 'frequency', 'time' and 'bin' are the "
                "table's datasets frequencies, times and bins; any other axis is only counted.",
                required=False,
                along="axis",
            ),
        ],
    )


def analysis_table():
    return NWBGroupSpec(
        neurodata_type_def="AnalysisTable",
        neurodata_type_inc="DynamicTable",
        doc="The result of one analysis, with all that is needed to compute it again from this file. Scalar columns "
        "come before array columns. A value that cannot be computed is NaN.",
        attributes=[
            attribute("method", "Name of the method, as in a recipe."),
            attribute("parameters", "Every parameter of the method, defaults included, as one JSON object."),
            attribute("seed", "Seed of all random draws.", WHOLE_NUMBER),
            software_versions(),
            attribute("input_digest", "SHA-256, in hexadecimal, over all that the analysis read from the file."),
            attribute(
                "inputs", "One 'name: SHA-256' entry for each thing that was read.", required=False, along="input"
            ),
            attribute("notes", "What was left out, and which choices the data forced.", required=False, along="note"),
        ],
        datasets=[
            axis("frequencies", "frequency", "Coordinates of the frequency axis, in hertz."),
            axis("times", "time", "Coordinates of the time axis, in seconds from the event or spike of alignment."),
            axis("bins", "bin", "Centres of the bins of the bin axis, in the unit that the columns using it describe."),
        ],
    )


def spike_field_locking():
    return table(
        "SpikeFieldLocking",
        "Phase locking of spikes to field potentials: one row per unit, field and epoch. Phases are 0 at the peak of "
        "the field in true polarity, pi at its trough, and positive after the peak.",
        [
            region("unit", "Row of the units table."),
            column("unit_name", "Name of the unit.", "text"),
            column("field", "The area whose channels were pooled, or the one channel.", "text"),
            region("electrodes", "Rows of the electrodes table that made up the field for this unit."),
            NWBDatasetSpec(name="electrodes_index", doc="Index into electrodes.", neurodata_type_inc="VectorIndex"),
            epoch_column(),
            column("n_spikes", "Number of the unit's spikes in the epoch.", "int32"),
            column("n_trials", "Number of trials that hold at least one of those spikes.", "int32"),
            *verdict("locking", "is_locked"),
            column("peak_frequency", "Frequency of the strongest locking, in hertz.", "float32", quantity="?"),
            column("peak_ppc", "Pairwise phase consistency at peak_frequency. No unit.", "float32", quantity="?"),
            column("peak_phase", "Mean phase at peak_frequency, in radians.", "float32", quantity="?"),
            *band_means("ppc", "ppc1 (ppc0 with under two trials)", "No unit."),
            spectrum("ppc0", "Pairwise phase consistency over all pairs of spikes. No unit; may be negative."),
            spectrum("ppc1", "Pairwise phase consistency over pairs from different trials. No unit; may be negative."),
            spectrum("ppc2", "As ppc1, with every pair of trials weighted equally. No unit; may be negative."),
            spectrum("plv", "Length of the mean phase vector, 0 to 1; biased upward by few spikes. No unit."),
            spectrum("mean_phase", "Angle of the mean phase vector, in radians from -pi to pi."),
            spectrum("rayleigh_p", "P value of the Rayleigh test, which takes spikes as independent. No unit."),
            spectrum("n_phases", "Number of spikes that have a phase, on which the other spectra rest.", "int32"),
            spectrum("corrected_ppc", "ppc1 minus the mean of its shuffles. No unit; may be negative.", quantity="?"),
        ],
    )


def pairwise_wpli():
    return table(
        "PairwiseWPLI",
        "Phase synchrony between field potentials: one row per pair of channels (a, b) and epoch.",
        [
            *(region(f"electrode_{end}", f"Row of the electrodes table for channel {end}.") for end in "ab"),
            *(column(f"channel_{end}", f"Name of channel {end}.", "text") for end in "ab"),
            *(column(f"area_{end}", f"Brain area of channel {end}.", "text") for end in "ab"),
            epoch_column(),
            column("n_segments", "Number of segments in which both channels were usable.", "int32"),
            *verdict("coupling", "is_coupled"),
            column("peak_frequency", "Frequency of the largest wpli_debiased, in hertz.", "float32", quantity="?"),
            column("peak_wpli_debiased", "The largest wpli_debiased. No unit.", "float32", quantity="?"),
            *band_means("wpli_debiased", "wpli_debiased", "No unit."),
            spectrum("wpli", "Weighted phase lag index, -1 to 1, positive when a leads b. No unit."),
            spectrum("wpli_debiased", "Debiased estimate of the squared WPLI. No unit; may be negative."),
            spectrum("ppc", "Pairwise phase consistency over segments. No unit; may be negative."),
            spectrum("coherence", "Magnitude of the coherency, 0 to 1, not squared. No unit."),
            spectrum("imaginary_coherency", "Imaginary part of the coherency, positive when a leads b. No unit."),
            spectrum("corrected_wpli", "wpli_debiased minus the mean of its shuffles. No unit.", quantity="?"),
        ],
    )


def cell_class():
    return table(
        "CellClass",
        "Putative cell types: one row per unit or patched cell. Further columns hold every feature that the label "
        "rests on, each with its unit.",
        [
            region("unit", "Row of the units table. Absent for patched cells.", quantity="?"),
            column("unit_name", "Name of the unit.", "text", quantity="?"),
            column("label", "The class, under the scheme that the parameters name.", "text"),
        ],
    )


def power_spectrum():
    return table(
        "PowerSpectrum",
        "Power spectra of field or membrane potentials: one row per channel or cell, and epoch.",
        [
            column("source_name", "Name of the channel or cell.", "text"),
            epoch_column(),
            column("n_segments", "Number of segments averaged.", "int32"),
            flags_column(),
            *band_means("power", "power", "In V^2/Hz."),
            spectrum(
                "power",
                "One-sided power spectral density, in V^2/Hz; for membrane potential, the mean over matched spike "
                "counts.",
            ),
        ],
    )


def behavioral_epoch():
    return NWBGroupSpec(
        neurodata_type_def="BehavioralEpoch",
        neurodata_type_inc="TimeIntervals",
        doc="The intervals of one task epoch or brain state, in seconds, sorted and not overlapping. A table, unlike "
        "the core type BehavioralEpochs, which is a container of IntervalSeries.",
        attributes=[
            attribute("rule", "The rule that made the intervals, in words."),
            attribute("anchor_event", "Name of the event that the intervals are placed by.", required=False),
            attribute("made_by", "Name of the analysis result that found the intervals, if one did.", required=False),
        ],
        datasets=[
            column("label", "What the interval is; by default the name of the epoch.", "text", kind="VectorData"),
            column("trial", "Row of /intervals/trials, from 0; -1 for none.", "int32", kind="VectorData"),
        ],
    )


def conversion_record():
    return NWBGroupSpec(
        neurodata_type_def="ConversionRecord",
        neurodata_type_inc="LabMetaData",
        default_name="conversion",
        doc="How this file was made from a lab's files.",
        attributes=[
            attribute("settings", "The session file's settings, without folder paths, as one JSON object."),
            software_versions(),
            attribute(
                "clock_origin_microseconds",
                "Reading of the acquisition clock at time zero of this file, in microseconds.",
                WHOLE_NUMBER,
                required=False,
            ),
        ],
        groups=[
            NWBGroupSpec(
                neurodata_type_inc="DynamicTable",
                doc="Tables of the source files, the account of the conversion and the gaps in the recording.",
                quantity="*",
            )
        ],
    )


def source_record():
    return NWBGroupSpec(
        neurodata_type_def="SourceRecord",
        neurodata_type_inc="LabMetaData",
        default_name="results_source",
        doc="In a file of results alone: the NWB files that they were computed from, with one entry for each.",
        attributes=[
            attribute("addresses", "Its URL, without any password or signature, or its name.", along="file"),
            attribute("identifiers", "Its identifier.", along="file"),
            attribute("object_ids", "The object_id of its root; empty if it has none.", along="file"),
            attribute("fingerprints", "Its size, and the ETag that its server gave, when first read.", along="file"),
        ],
    )


def write_spec(folder):
    namespace = NWBNamespaceBuilder(
        name="ndx-sync",
        version=VERSION,
        doc="Neural synchrony results, and the epochs that they were computed over.",
        author=["The ndx-sync developers"],
        contact=["The issue tracker of the ndx-sync repository"],
    )
    namespace.include_namespace("core")
    types = [
        result_column(),
        analysis_table(),
        spike_field_locking(),
        pairwise_wpli(),
        cell_class(),
        power_spectrum(),
        behavioral_epoch(),
        conversion_record(),
        source_record(),
    ]
    export_spec(namespace, types, str(folder))
    parsed = YAMLSpecReader(indir=str(folder)).read_spec("ndx-sync.extensions.yaml")
    (folder / "ndx-sync.extensions.json").write_text(json.dumps(parsed) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_spec(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
