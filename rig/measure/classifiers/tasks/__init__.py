"""One module for each thing that can be learnt, offering it as `TASK`."""
