datasets:
- neurodata_type_def: ResultColumn
  neurodata_type_inc: VectorData
  dims:
  - - row
  - - row
    - axis1
  - - row
    - axis1
    - axis2
  - - row
    - axis1
    - axis2
    - axis3
  shape:
  - - null
  - - null
    - null
  - - null
    - null
    - null
  - - null
    - null
    - null
    - null
  doc: A column of an AnalysisTable that states its unit and names its axes.
  attributes:
  - name: unit
    dtype: text
    doc: Unit of the values. Absent for text, counts and ratios.
    required: false
  - name: axes
    dtype: text
    dims:
    - axis
    shape:
    - null
    doc: Names of the axes after the row axis. The coordinates of 'frequency', 
      'time' and 'bin' are the table's datasets frequencies, times and bins; any
      other axis is only counted.
    required: false
groups:
- neurodata_type_def: AnalysisTable
  neurodata_type_inc: DynamicTable
  doc: The result of one analysis, with all that is needed to compute it again 
    from this file. Scalar columns come before array columns. A value that 
    cannot be computed is NaN.
  attributes:
  - name: method
    dtype: text
    doc: Name of the method, as in a recipe.
  - name: parameters
    dtype: text
    doc: Every parameter of the method, defaults included, as one JSON object.
  - name: seed
    dtype: int32
    doc: Seed of all random draws.
  - name: software_versions
    dtype: text
    dims:
    - package
    shape:
    - null
    doc: One 'name version' entry for each package that was used.
  - name: input_digest
    dtype: text
    doc: SHA-256, in hexadecimal, over all that the analysis read from the file.
  - name: inputs
    dtype: text
    dims:
    - input
    shape:
    - null
    doc: "One 'name: SHA-256' entry for each thing that was read."
    required: false
  - name: notes
    dtype: text
    dims:
    - note
    shape:
    - null
    doc: What was left out, and which choices the data forced.
    required: false
  datasets:
  - name: frequencies
    dtype: float64
    dims:
    - frequency
    shape:
    - null
    doc: Coordinates of the frequency axis, in hertz.
    quantity: '?'
  - name: times
    dtype: float64
    dims:
    - time
    shape:
    - null
    doc: Coordinates of the time axis, in seconds from the event or spike of 
      alignment.
    quantity: '?'
  - name: bins
    dtype: float64
    dims:
    - bin
    shape:
    - null
    doc: Centres of the bins of the bin axis, in the unit that the columns using
      it describe.
    quantity: '?'
- neurodata_type_def: SpikeFieldLocking
  neurodata_type_inc: AnalysisTable
  doc: 'Phase locking of spikes to field potentials: one row per unit, field and epoch.
    Phases are 0 at the peak of the field in true polarity, pi at its trough, and
    positive after the peak.'
  datasets:
  - name: unit
    neurodata_type_inc: DynamicTableRegion
    doc: Row of the units table.
  - name: unit_name
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of the unit.
  - name: field
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: The area whose channels were pooled, or the one channel.
  - name: electrodes
    neurodata_type_inc: DynamicTableRegion
    doc: Rows of the electrodes table that made up the field for this unit.
  - name: electrodes_index
    neurodata_type_inc: VectorIndex
    doc: Index into electrodes.
  - name: epoch
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of the table under /intervals that was analysed, or 
      'whole_recording'.
  - name: n_spikes
    neurodata_type_inc: ResultColumn
    dtype: int32
    dims:
    - row
    shape:
    - null
    doc: Number of the unit's spikes in the epoch.
  - name: n_trials
    neurodata_type_inc: ResultColumn
    dtype: int32
    dims:
    - row
    shape:
    - null
    doc: Number of trials that hold at least one of those spikes.
  - name: flags
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: The checks that the row fails, separated by commas. Empty if it passes 
      all.
    quantity: '?'
  - name: locking_p
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: P value of locking against shuffles, corrected for all frequencies. NaN
      if not tested. No unit.
    quantity: '?'
  - name: is_locked
    neurodata_type_inc: ResultColumn
    dtype: bool
    dims:
    - row
    shape:
    - null
    doc: Whether locking_p is significant. False too if the row was not tested.
    quantity: '?'
  - name: not_tested
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Why the row has no p value. Empty if it has one.
    quantity: '?'
  - name: peak_frequency
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Frequency of the strongest locking, in hertz.
    quantity: '?'
  - name: peak_ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Pairwise phase consistency at peak_frequency. No unit.
    quantity: '?'
  - name: peak_phase
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean phase at peak_frequency, in radians.
    quantity: '?'
  - name: delta_ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of ppc1 (ppc0 with under two trials) from 1 to 4 Hz. No unit.
    quantity: '?'
  - name: theta_ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of ppc1 (ppc0 with under two trials) from 6 to 12 Hz. No unit.
    quantity: '?'
  - name: beta_ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of ppc1 (ppc0 with under two trials) from 15 to 30 Hz. No unit.
    quantity: '?'
  - name: gamma_ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of ppc1 (ppc0 with under two trials) from 30 to 90 Hz. No unit.
    quantity: '?'
  - name: ppc0
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Pairwise phase consistency over all pairs of spikes. No unit; may be negative.
      Axes: (row, frequency) or (row, frequency, time).'
  - name: ppc1
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Pairwise phase consistency over pairs from different trials. No unit; may
      be negative. Axes: (row, frequency) or (row, frequency, time).'
  - name: ppc2
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'As ppc1, with every pair of trials weighted equally. No unit; may be negative.
      Axes: (row, frequency) or (row, frequency, time).'
  - name: plv
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Length of the mean phase vector, 0 to 1; biased upward by few spikes. No
      unit. Axes: (row, frequency) or (row, frequency, time).'
  - name: mean_phase
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Angle of the mean phase vector, in radians from -pi to pi. Axes: (row, frequency)
      or (row, frequency, time).'
  - name: rayleigh_p
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'P value of the Rayleigh test, which takes spikes as independent. No unit.
      Axes: (row, frequency) or (row, frequency, time).'
  - name: n_phases
    neurodata_type_inc: ResultColumn
    dtype: int32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Number of spikes that have a phase, on which the other spectra rest. Axes:
      (row, frequency) or (row, frequency, time).'
  - name: corrected_ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'ppc1 minus the mean of its shuffles. No unit; may be negative. Axes: (row,
      frequency) or (row, frequency, time).'
    quantity: '?'
- neurodata_type_def: PairwiseWPLI
  neurodata_type_inc: AnalysisTable
  doc: 'Phase synchrony between field potentials: one row per pair of channels (a,
    b) and epoch.'
  datasets:
  - name: electrode_a
    neurodata_type_inc: DynamicTableRegion
    doc: Row of the electrodes table for channel a.
  - name: electrode_b
    neurodata_type_inc: DynamicTableRegion
    doc: Row of the electrodes table for channel b.
  - name: channel_a
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of channel a.
  - name: channel_b
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of channel b.
  - name: area_a
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Brain area of channel a.
  - name: area_b
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Brain area of channel b.
  - name: epoch
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of the table under /intervals that was analysed, or 
      'whole_recording'.
  - name: n_segments
    neurodata_type_inc: ResultColumn
    dtype: int32
    dims:
    - row
    shape:
    - null
    doc: Number of segments in which both channels were usable.
  - name: flags
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: The checks that the row fails, separated by commas. Empty if it passes 
      all.
    quantity: '?'
  - name: coupling_p
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: P value of coupling against shuffles, corrected for all frequencies. 
      NaN if not tested. No unit.
    quantity: '?'
  - name: is_coupled
    neurodata_type_inc: ResultColumn
    dtype: bool
    dims:
    - row
    shape:
    - null
    doc: Whether coupling_p is significant. False too if the row was not tested.
    quantity: '?'
  - name: not_tested
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Why the row has no p value. Empty if it has one.
    quantity: '?'
  - name: peak_frequency
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Frequency of the largest wpli_debiased, in hertz.
    quantity: '?'
  - name: peak_wpli_debiased
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: The largest wpli_debiased. No unit.
    quantity: '?'
  - name: delta_wpli_debiased
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of wpli_debiased from 1 to 4 Hz. No unit.
    quantity: '?'
  - name: theta_wpli_debiased
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of wpli_debiased from 6 to 12 Hz. No unit.
    quantity: '?'
  - name: beta_wpli_debiased
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of wpli_debiased from 15 to 30 Hz. No unit.
    quantity: '?'
  - name: gamma_wpli_debiased
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of wpli_debiased from 30 to 90 Hz. No unit.
    quantity: '?'
  - name: wpli
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Weighted phase lag index, -1 to 1, positive when a leads b. No unit. Axes:
      (row, frequency) or (row, frequency, time).'
  - name: wpli_debiased
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Debiased estimate of the squared WPLI. No unit; may be negative. Axes: (row,
      frequency) or (row, frequency, time).'
  - name: ppc
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Pairwise phase consistency over segments. No unit; may be negative. Axes:
      (row, frequency) or (row, frequency, time).'
  - name: coherence
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Magnitude of the coherency, 0 to 1, not squared. No unit. Axes: (row, frequency)
      or (row, frequency, time).'
  - name: imaginary_coherency
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'Imaginary part of the coherency, positive when a leads b. No unit. Axes:
      (row, frequency) or (row, frequency, time).'
  - name: corrected_wpli
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'wpli_debiased minus the mean of its shuffles. No unit. Axes: (row, frequency)
      or (row, frequency, time).'
    quantity: '?'
- neurodata_type_def: CellClass
  neurodata_type_inc: AnalysisTable
  doc: 'Putative cell types: one row per unit or patched cell. Further columns hold
    every feature that the label rests on, each with its unit.'
  datasets:
  - name: unit
    neurodata_type_inc: DynamicTableRegion
    doc: Row of the units table. Absent for patched cells.
    quantity: '?'
  - name: unit_name
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of the unit.
    quantity: '?'
  - name: label
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: The class, under the scheme that the parameters name.
- neurodata_type_def: PowerSpectrum
  neurodata_type_inc: AnalysisTable
  doc: 'Power spectra of field or membrane potentials: one row per channel or cell,
    and epoch.'
  datasets:
  - name: source_name
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of the channel or cell.
  - name: epoch
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: Name of the table under /intervals that was analysed, or 
      'whole_recording'.
  - name: n_segments
    neurodata_type_inc: ResultColumn
    dtype: int32
    dims:
    - row
    shape:
    - null
    doc: Number of segments averaged.
  - name: flags
    neurodata_type_inc: ResultColumn
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: The checks that the row fails, separated by commas. Empty if it passes 
      all.
    quantity: '?'
  - name: delta_power
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of power from 1 to 4 Hz. In V^2/Hz.
    quantity: '?'
  - name: theta_power
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of power from 6 to 12 Hz. In V^2/Hz.
    quantity: '?'
  - name: beta_power
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of power from 15 to 30 Hz. In V^2/Hz.
    quantity: '?'
  - name: gamma_power
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - row
    shape:
    - null
    doc: Mean of power from 30 to 90 Hz. In V^2/Hz.
    quantity: '?'
  - name: power
    neurodata_type_inc: ResultColumn
    dtype: float32
    dims:
    - - row
      - frequency
    - - row
      - frequency
      - time
    shape:
    - - null
      - null
    - - null
      - null
      - null
    doc: 'One-sided power spectral density, in V^2/Hz; for membrane potential, the
      mean over matched spike counts. Axes: (row, frequency) or (row, frequency, time).'
- neurodata_type_def: BehavioralEpoch
  neurodata_type_inc: TimeIntervals
  doc: The intervals of one task epoch or brain state, in seconds, sorted and 
    not overlapping. A table, unlike the core type BehavioralEpochs, which is a 
    container of IntervalSeries.
  attributes:
  - name: rule
    dtype: text
    doc: The rule that made the intervals, in words.
  - name: anchor_event
    dtype: text
    doc: Name of the event that the intervals are placed by.
    required: false
  - name: made_by
    dtype: text
    doc: Name of the analysis result that found the intervals, if one did.
    required: false
  datasets:
  - name: label
    neurodata_type_inc: VectorData
    dtype: text
    dims:
    - row
    shape:
    - null
    doc: What the interval is; by default the name of the epoch.
  - name: trial
    neurodata_type_inc: VectorData
    dtype: int32
    dims:
    - row
    shape:
    - null
    doc: Row of /intervals/trials, from 0; -1 for none.
- neurodata_type_def: ConversionRecord
  neurodata_type_inc: LabMetaData
  default_name: conversion
  doc: How this file was made from a lab's files.
  attributes:
  - name: settings
    dtype: text
    doc: The session file's settings, without folder paths, as one JSON object.
  - name: software_versions
    dtype: text
    dims:
    - package
    shape:
    - null
    doc: One 'name version' entry for each package that was used.
  - name: clock_origin_microseconds
    dtype: int32
    doc: Reading of the acquisition clock at time zero of this file, in 
      microseconds.
    required: false
  groups:
  - neurodata_type_inc: DynamicTable
    doc: Tables of the source files, the account of the conversion and the gaps 
      in the recording.
    quantity: '*'
- neurodata_type_def: SourceRecord
  neurodata_type_inc: LabMetaData
  default_name: results_source
  doc: 'In a file of results alone: the NWB files that they were computed from, with
    one entry for each.'
  attributes:
  - name: addresses
    dtype: text
    dims:
    - file
    shape:
    - null
    doc: Its URL, without any password or signature, or its name.
  - name: identifiers
    dtype: text
    dims:
    - file
    shape:
    - null
    doc: Its identifier.
  - name: object_ids
    dtype: text
    dims:
    - file
    shape:
    - null
    doc: The object_id of its root; empty if it has none.
  - name: fingerprints
    dtype: text
    dims:
    - file
    shape:
    - null
    doc: Its size, and the ETag that its server gave, when first read.
