"""Raises and clears the pivot's alerts, in the data's own time.

Each watch says what is wrong now, and the register turns that into changes. All that they remember is plain JSON in
`memory`, which is committed with the messages, so each change is sent once whatever happens to the process.
"""

from edge_agent.season.alerts.register import Change, open_alerts
from edge_agent.season.alerts.watch import of_board, of_window

__all__ = ["Change", "of_board", "of_window", "open_alerts"]
