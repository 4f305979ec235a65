"""Results as tables, sentences and the review page."""
