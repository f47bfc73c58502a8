name: ndx-sync
version: 0.3.0
license: BSD-3-Clause
# The catalog needs these three, which do not exist until the project has a public home.
src: null
pip: null
maintainers: []
