description: The whole-cell part of Vinck et al. (2016), Front. Syst. Neurosci. 9:187. Awake, whisking mice.
# To use your own names, map them here:
# names: {epochs: {quiet: still}}
analyses:
  # One analysis for each pair of states, since spike counts are matched among the states of one analysis.
  vm: &whisking
    method: vm_spectrum
    epochs: [quiet, whisking]
    baseline: quiet
    min_bout: 2
    segment: 0.5
    frequencies: {start: 2, stop: 120, step: 2}
    cut: [-0.0008, 0.003]
    band: [30, 90]
    control: brownian
  vm_wide_cut: {<<: *whisking, cut: [-0.002, 0.010]}
  vm_touch: {<<: *whisking, epochs: [quiet, touch], optional: true}
  patched_cells: {method: patched_cell_class}

comparisons:
  change: {test: korn, result: vm, column: log_change, where: {is_baseline: false}}
  change_by_phenotype: {test: wilcoxon, result: vm, column: log_change, where: {is_baseline: false}, each: [phenotype], resample: cell}
  gamma_between_phenotypes: {test: kruskal, result: vm, column: band_log_change, where: {is_baseline: false}, groups: phenotype}
  gamma_and_depolarisation: {test: correlation, result: vm, column: band_log_change, against: vm_change_z, where: {is_baseline: false}}
