# Copy to .github/ beside the workflow, so that actionlint knows the runner's label.
self-hosted-runner:
  labels: [bench]
