"""From a plan to traces in a run file: steps, the instrument's connection, checks and limits."""
