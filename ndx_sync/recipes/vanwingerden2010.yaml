description: van Wingerden et al. (2010), J. Neurosci. 30:10025. Rats in a two-odour go/no-go task.
# To use your own names, map them here:
# names: {epochs: {iti: pause}, events: {odor_on: valve}, columns: {outcome: result}}
analyses:
  # The paper prints windows of both 0.1 s and 1 s: the first suits gamma, the second theta.
  gamma_locking:
    method: spike_field_locking
    epochs: &epochs [odor, movement, waiting, fluid, iti]
    phase: &gamma_window {method: hann, window: 0.1, border: extend}
    frequencies: {start: 30, stop: 100, step: 10}  # below 30 Hz, a 0.1 s window sees theta
    fixed_count: 50
    fixed_count_draws: 5000
    shuffles: 1000  # beside the paper's Rayleigh test, which bursts mislead
  theta_locking:
    method: spike_field_locking
    epochs: *epochs
    phase: {method: hann, window: 1, border: extend}
    frequencies: {start: 4, stop: 12, step: 1}
    fixed_count: 50
    fixed_count_draws: 5000
    shuffles: 1000
  gamma_in_time:
    method: sliding_locking
    event: odor_on
    occurrence: first
    window: [-1, 2.5]
    width: 0.5
    step: 0.1
    phase: *gamma_window
    frequencies: {start: 30, stop: 100, step: 10}
    fixed_count: 40
    fixed_count_draws: 5000
  gamma_contrast:
    method: locking_by_condition
    epochs: [odor]
    by: odor
    against: no_go
    contrast_draws: 5000
    phase: *gamma_window
    frequencies: [60, 70, 80]
  gamma_by_rate: {method: rate_locking, epochs: [odor], width: 0.25, phase: *gamma_window, frequencies: [60]}

  power_in_time:
    method: power_in_time
    event: odor_on
    occurrence: first
    window: [-1, 2.5]
    step: 0.01
    segment: 0.5
    smoothing: 8  # seven tapers
    max_frequency: 100
    baseline: iti
  gamma_power:
    method: trial_power
    epochs: [odor]
    band: [60, 80]
    learning: {column: outcome, correct: [hit, correct_rejection], average: 10, criterion: 0.85, criterion_trials: 20}
    contrast: {column: odor, a: go, b: no_go, draws: 5000}

  correlates:
    method: rate_correlates
    baseline: iti
    correlates:
      odor: {event: odor_on, window: [0, 0.7]}
      movement: {event: odor_off, window: [0, 0.5]}
      waiting: {event: well_entry, window: [0, 1]}
      fluid: {event: outcome, window: [0, 1]}
  cell_class: {method: cell_class, scheme: vanwingerden2010}

comparisons:
  pooled_class: {test: pooled_classes, result: cell_class}
  learning: {test: correlation, result: gamma_power, column: power_slope, against: performance_slope, standardise: subject_id}
  learning_r: {test: correlation, result: gamma_power, column: power_r, against: performance_r, standardise: subject_id}
  like_cells_together: {test: clustering, result: correlates, each: [correlate]}
  gamma_and_labels:
    test: regression
    result: gamma_in_time
    column: fixed_count_plv
    classes: pooled_class
    correlates: correlates
    predictors: [odor, movement, waiting, fluid]
    covariates: [subject_id, label]
  theta_and_labels:
    test: regression
    result: theta_locking
    column: fixed_count_plv
    classes: pooled_class
    correlates: correlates
    where: {epoch: odor}
    predictors: [odor, movement, waiting, fluid]
    covariates: [subject_id, label]
  locking_and_rate: {test: wilcoxon, result: gamma_by_rate, column: correlation, resample: cell}
  gamma_to_theta:
    test: ratio_stability
    result: gamma_locking
    column: fixed_count_plv
    frequency: 60
    over: {result: theta_locking, frequency: 7}
