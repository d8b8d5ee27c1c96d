"""What runs on the pivot: the pipeline, the service, its uplink, and the tools that commission it."""
