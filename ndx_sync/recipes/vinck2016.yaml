description: Vinck et al. (2016), Front. Syst. Neurosci. 9:187. Rats on a figure-eight maze.
# To use your own names, map them here:
# names: {epochs: {locomotion: run}, events: {cue: tone}, areas: {CA1: dCA1}}
analyses:
  quality: {method: unit_quality, max_violations: 0.001}

  # Adds the epochs sws and running. Skipped without tracking or rest periods.
  states: {method: brain_states, optional: true, epochs: [rest], areas: [CA1]}

  power:
    method: power_spectrum
    epochs: &epochs [baseline, cue, locomotion, task]
    baseline: baseline
    segment: 0.5
    smoothing: 8
    reference: area_mean

  wpli: {method: pairwise_wpli, epochs: *epochs, segment: 0.5, smoothing: 8, max_frequency: 150, reference: area_mean}
  area_wpli: {method: area_wpli, pairs: wpli}
  gamma_lags: {method: coherency_lags, pairs: wpli, band: [30, 120]}
  wpli_in_time:
    method: wpli_in_time
    event: cue
    occurrence: first
    window: [-2, 10]
    step: 0.2
    wavelet: hann
    cycles: 9
    frequencies: {start: 6, stop: 120, step: 6}
    reference: area_mean

  locking:
    method: spike_field_locking
    units: quality
    epochs: *epochs
    frequencies: {start: 4, stop: 120, step: 2}  # five cycles of 2 Hz would not fit the 2 s of locomotion
    phase: {method: kaiser, cycles: 5, beta: 9}
    reference: area_mean
    phase_reference: none  # preferred phases are taken with the recording reference
  sleep_locking:
    method: spike_field_locking
    optional: true
    units: quality
    epochs: [sws]
    frequencies: {start: 4, stop: 120, step: 2}
    own_area_only: true
    reference: area_mean
    phase_reference: none
  # The shuffles that the test of PPC above zero needs, on a coarser axis.
  locking_null:
    method: spike_field_locking
    units: quality
    epochs: [cue, locomotion]
    frequencies: {start: 6, stop: 120, step: 6}
    reference: area_mean
    phase_reference: none
    shuffles: 100
    keep_shuffles: true
  gamma_average: {method: spike_triggered_average, units: quality, epochs: [locomotion], band: [30, 120]}

  # rate_correlation in this result is the Spearman correlation over time of rate and PPC.
  rate_and_locking:
    method: sliding_locking
    units: quality
    event: cue
    occurrence: first
    window: [-9, 9]
    width: 2
    step: 0.25
    frequencies: [8, 16, 66]
    own_area_only: true
    reference: area_mean
  cue_histogram:
    method: peri_event_histogram
    units: quality
    event: cue
    occurrence: first
    window: [-1, 7]
    step: 0.01
    frequencies: {start: 10, stop: 120, step: 10}
    cycles: 7

  cell_class: {method: cell_class, scheme: vinck2016, units: quality, locking: locking, locking_epoch: task, gamma_frequency: 66}

# For `ndx-sync compare`. Add `resample: animal` (or session) to a test to treat an animal's cells as one sample.
comparisons:
  pooled_class: {test: pooled_classes, result: cell_class}
  fs_against_e:
    test: korn
    result: locking
    column: ppc1
    classes: pooled_class
    where: {is_own_area: true}
    between: {waveform_class: [FS, E]}
    each: [epoch]
  locomotion_against_baseline:
    test: korn
    result: locking
    column: ppc1
    classes: pooled_class
    where: {is_own_area: true, waveform_class: [E, FS]}
    between: {epoch: [locomotion, baseline]}
    each: [waveform_class]
  locking_above_zero: {test: above_zero, result: locking_null, each: [unit_area, field, epoch]}
  power_change: {test: wilcoxon, result: power, column: log_relative_power, between: {epoch: [locomotion, baseline]}, each: [area]}
  wpli_change: {test: wilcoxon, result: area_wpli, column: wpli_debiased, between: {epoch: [locomotion, baseline]}, each: [area_a, area_b]}
  wpli_above_zero: {test: wilcoxon, alternative: greater, result: area_wpli, column: wpli_debiased, where: {epoch: task}, each: [area_a, area_b]}
  gamma_phase:
    test: preferred_phase
    result: locking
    classes: pooled_class
    frequency: 66
    where: {is_own_area: true, epoch: task, waveform_class: [E, FS]}
    groups: waveform_class
  fs_gamma_phase:
    test: preferred_phase
    result: locking
    classes: pooled_class
    frequency: 66
    where: {is_own_area: true, epoch: task, waveform_class: FS}
    groups: subclass
  lv_and_locking:
    test: regression
    result: locking
    column: ppc1
    classes: pooled_class
    where: {is_own_area: true, epoch: task, waveform_class: E}
    predictors: [lv]
    covariates: [log firing_rate]
