"""Where and why a run failed, and what would fix it. `failures.diagnose` is the way in."""
