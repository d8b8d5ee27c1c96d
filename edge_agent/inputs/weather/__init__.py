"""Weather: any service's export as local days, reference ET where it is absent, and what stands in for a missing day."""
