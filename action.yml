name: gate
description: Keeps hallucinated code out of main. Checks documented Python functions by semantic triangulation.
branding:
  icon: triangle
  color: green

inputs:
  api-key:
    description: The key for the model's server. A pull request with nothing to check needs none.
  base-url:
    description: The URL of an OpenAI-compatible server. By default, OpenAI's.
  model:
    description: The model to sample.
  witness-model:
    description: A second model, for the witnesses.
  send-code:
    description: true lets the model read the changed bodies, to look for calls on which they fail and to mend them.
  samples:
    description: The most samples to draw for a problem, from 2 to 30.
  fail-on:
    description: What blocks the merge, one of refuted, unverified and never.
  on-error:
    description: What a run does when it could not check something, fail or warn.
  image:
    description: The sandbox's image. By default, the action's own.
  requirements:
    description: A pip requirements file of the base commit, to install in the sandbox.
  sandbox:
    description: docker, or local for a subprocess beside the secrets, which is for trusted code only.
  github-token:
    description: The token that reads the pull request and posts the review.
    default: ${{ github.token }}
  bot-login:
    description: The login that the token posts under, if it is a GitHub App's.
  directory:
    description: The folder of the workspace for the cache, the case files and the results. By default, .gate.
  shard:
    description: i/n, to check one share of the functions and post nothing.
  merge:
    description: The folder with the results of all shards, to post one review and decide.

outputs:
  status:
    description: passed, blocked or error.
  selected:
    description: The number of stubs that got a suggestion.
  corroborated:
    description: The number of bodies that the witnesses agree with.
  refuted:
    description: The number of bodies shown to be wrong.
  abstained:
    description: The number of functions with too little evidence.
  skipped:
    description: The number of functions that cannot be checked.
  errors:
    description: The number of results that are errors.
  results:
    description: The path of the results as JSON.
  sarif:
    description: The path of the results as SARIF.
  cases:
    description: The path of the folder of case files.

runs:
  using: docker
  image: Dockerfile
