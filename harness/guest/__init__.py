"""An emulated arm64 board that runs Debian, for what only a real boot can show."""
