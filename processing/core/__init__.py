"""What every part shares: traces, units, errors, settings, the result, and what a technique states."""
