"""`--budget` and `--word-lengths`: which points of a large space are evaluated. Start at `batches.py`."""
