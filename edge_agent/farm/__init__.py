"""The farm's side: the collector, the page and the exports."""
