- id: gate
  name: gate
  description: Checks the documented Python functions that a commit changes, by semantic triangulation.
  entry: gate check --pre-commit
  language: python
  types: [python]
  require_serial: true
  stages: [pre-commit, manual]
