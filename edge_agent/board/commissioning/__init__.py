"""Setting a pivot up: the first configuration, and the checks that `doctor` makes."""
