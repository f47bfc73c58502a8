namespaces:
- author:
  - The ndx-sync developers
  contact:
  - The issue tracker of the ndx-sync repository
  doc: Neural synchrony results, and the epochs that they were computed over.
  name: ndx-sync
  schema:
  - namespace: core
  - source: ndx-sync.extensions.yaml
  version: 0.3.0
