# Copy to .github/workflows/ of a private repository that holds nightly.sh and bench.yaml.
# The runner is the bench's own computer, with `rig` on its PATH.
name: nightly
on:
  schedule:
    - cron: "0 1 * * *"
  workflow_dispatch:
permissions:
  contents: read
concurrency:
  group: bench
  cancel-in-progress: false
jobs:
  nightly:
    runs-on: [self-hosted, bench]
    timeout-minutes: 300
    env:
      RIG_BENCH: bench.yaml
      RIG_RESULTS: /var/lib/vitalrig/results  # outside the workspace, which a checkout cleans
    steps:
      - uses: actions/checkout@v4
      - run: exec sh nightly.sh
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: reports
          path: latest/
