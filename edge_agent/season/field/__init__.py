"""The field's water, window by window: the estimator driven by the pivot, the weather and the readings."""
