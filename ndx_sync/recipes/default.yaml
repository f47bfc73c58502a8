description: Whatever the file's contents allow, in each of its epochs.
# `optional` skips an analysis that the file lacks the data for. `epochs: all` is the whole recording if it has none.
analyses:
  locking: {method: spike_field_locking, optional: true, epochs: all}
  wpli: {method: pairwise_wpli, optional: true, epochs: all}
  power: {method: power_spectrum, optional: true, epochs: all}
  cell_class: {method: cell_class, optional: true}
  vm: {method: vm_spectrum, optional: true, epochs: all}
  patched_cells: {method: patched_cell_class, optional: true}

comparisons:
  theta_phase: {test: preferred_phase, result: locking, frequency: 8, where: {is_own_area: true}, each: [epoch], groups: unit_area}
