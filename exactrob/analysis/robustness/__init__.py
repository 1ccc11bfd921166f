"""The robustness itself: exact, bounded or sampled."""
