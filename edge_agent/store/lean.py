"""Imports sqlite-utils without pandas, which it would load wherever that is installed, at a cost of 30 MB."""

import sys

if "pandas" not in sys.modules:
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        import sqlite_utils  # noqa: F401
    finally:
        del sys.modules["pandas"]
