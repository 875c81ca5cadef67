name: gate

on:
  pull_request:
    types: [opened, synchronize, reopened, edited, labeled, unlabeled]
  merge_group:

permissions: {}

concurrency:
  group: gate-${{ github.ref }}

jobs:
  gate:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pull-requests: write
    steps:
      # The base's gate checks the pull request, so that no code under review runs beside the key.
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: ${{ github.event.pull_request.base.ref || github.event.merge_group.base_sha }}
          persist-credentials: false
      - uses: actions/cache/restore@8b402f58fbc84540c8b491a91e594a4576fec3d7 # v5.0.2
        with:
          path: .gate/cache
          key: gate-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: gate-
      - uses: ./ # zizmor: ignore[self-repository] that syntax would run the pull request's own gate
        with:
          api-key: ${{ secrets.OPENAI_API_KEY }}
          send-code: true
      - uses: actions/cache/save@8b402f58fbc84540c8b491a91e594a4576fec3d7 # v5.0.2
        if: always()
        with:
          path: .gate/cache
          key: gate-${{ github.run_id }}-${{ github.run_attempt }}
