"""Weather: any service's export as local days, ET0 where it is absent, and stand-ins for missing days."""
