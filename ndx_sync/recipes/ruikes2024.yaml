description: Ruikes et al. (2024), eNeuro 11(4) ENEURO.0180-23.2024. Rats judging objects by touch, sight or both.
# To use your own names, map them here:
# names: {events: {sample_start: beam}, columns: {modality: condition}}
# The paper's LFP is at 1 kHz: set `neuralynx.wideband.lfp_rate` when converting. To invert a channel, add `invert`.
analyses:
  artefacts: {method: artefacts, whole_trials: true}
  leads: {method: lead_choice, band: [6, 12], mains: 50}
  quality: {method: unit_quality, min_snr: 2.5, max_violations: 0.005, min_isolation_distance: 5, min_rate: 0.1}
  cell_class: {method: cell_class, scheme: ruikes2024, units: quality}

  power:
    method: power_spectrum
    channels: leads
    epochs: &epochs [baseline, approach, discrimination, reward_approach, outcome]
    baseline: baseline
    wavelet: morlet
    cycles: 7
    segment: 0.05
    frequencies: &frequencies [4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 20, 25, 30, 40, 60, 80]
  power_in_time:
    method: power_in_time
    channels: leads
    event: sample_start
    occurrence: first
    window: [-0.5, 1.5]
    step: 0.02
    baseline: baseline
    wavelet: morlet
    cycles: 7
    segment: 0.05
    frequencies: *frequencies
  # A segment of a full 0.5 s can be one sample too long for these epochs, depending on the rate.
  fractal: {method: irasa, channels: leads, epochs: *epochs, segment: 0.49, frequencies: {start: 6, stop: 60, step: 2}}
  wpli: {method: pairwise_wpli, channels: leads, epochs: *epochs, segment: 0.49, taper: hann, max_frequency: 60, shuffles: 500}

  theta_locking:
    method: spike_field_locking
    units: quality
    channels: leads
    epochs: *epochs
    phase: &theta {method: hilbert, band: [6, 12], order: 4}
    shuffles: 500  # beside the paper's Rayleigh test, which bursts mislead
  rate_by_theta: {method: rate_by_power, units: quality, channels: leads, band: [6, 12], segment: 1, quantiles: 10}
  locking_in_time:
    method: sliding_locking
    units: quality
    channels: leads
    phase: *theta
    event: sample_start
    occurrence: first
    window: [-0.5, 1.5]
    width: 0.2
    step: 0.01
    draws: 500
    alpha: 0.01
    min_duration: 0.1
    min_spikes: 50
  locking_by_modality:
    method: locking_by_condition
    units: quality
    channels: leads
    phase: *theta
    epochs: [discrimination]
    by: modality
    draws: 500
    test: field  # the paper's; `shuffle` also holds for bursty cells
    labels:
      tactile only: {locked: tactile, unlocked: visual}
      visual only: {locked: visual, unlocked: tactile}
      both: {locked: [tactile, visual]}
      multisensory only: {locked: multisensory, unlocked: [tactile, visual]}

comparisons:
  theta_power: {test: friedman, result: power, column: decibels, band: [6, 12], groups: epoch, each: [area]}
  locked_fraction: {test: fraction, result: theta_locking, column: rayleigh_p, below: 0.05, each: [unit_area, field, epoch]}
  modulated_fraction: {test: fraction, result: rate_by_theta, column: is_modulated, each: [unit_area, field]}
  locking_by_modality: {test: kruskal, result: locking_by_modality, column: ppc0, groups: condition, each: [unit_area, field]}
  amplitude_by_modality: {test: kruskal, result: locking_by_modality, column: amplitude, groups: condition, each: [unit_area, field]}
