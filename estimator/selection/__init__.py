"""Which soil parameters the readings can tell apart: sensitivities, their rank, and the masks that follow."""
