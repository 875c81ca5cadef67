- id: gate
  name: gate
  description: Checks the documented Python functions that a commit changes, by semantic triangulation.
  entry: gate check
  args: [--base, HEAD]
  language: python
  types: [python]
  pass_filenames: false
  stages: [pre-commit, manual]
