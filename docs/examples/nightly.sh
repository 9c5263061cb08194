#!/bin/sh
# One night: run the plan, compare it with earlier nights, draw the trends, prune old raw data.
# Exits with the status of `rig run`. The systemd, GitHub Actions and Jenkins examples call it.
set -u
bench=${RIG_BENCH:?name a bench file, or twin}
plan=${RIG_PLAN:-nightly}
results=${RIG_RESULTS:-results}   # must outlive the job: it is the history
latest=${RIG_LATEST:-latest}      # gets tonight's reports

mkdir -p "$results" "$latest" || exit 2
for name in results.json report.html junit.xml history.html; do rm -f "$latest/$name"; done
touch "$latest/.began"

# In the background, so that a cancelled job's signal reaches the rig, which stops the table.
run() {
    rig run "$plan" --bench "$bench" --results "$results" --baseline "$results" "$@" &
    trap 'kill -TERM $!; wait $!; exit 3' INT TERM
    wait $!
    status=$?
    trap - INT TERM
}

run
if [ "$status" -gt 128 ]; then run --resume; fi   # it was killed: finish it, once

record=$(find "$results/" -maxdepth 2 -name results.json -newer "$latest/.began" | sort | tail -n 1)
if [ -n "$record" ]; then
    folder=$(dirname "$record")
    cp "$record" "$folder/report.html" "$folder/junit.xml" "$latest/"
    rig history "$results" --page "$latest/history.html"
    rig prune "$results" --older-than "${RIG_KEEP_DAYS:-30}"
fi
exit "$status"
