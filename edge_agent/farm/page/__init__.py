"""The grower's page: when to water, the map, the plan, the season and the machine's health.

Every word and chart is rendered here, so a mail preview that runs no scripts still shows the answer. The scripts in
`static/` draw the map, work the switches, and keep ages true while the page lies open.
"""

from edge_agent.farm.page.document import write_report

__all__ = ["write_report"]
