"""Serial bytes in, timed events out: GPS fixes, radiometer readings and flow."""
