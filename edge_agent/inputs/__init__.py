"""What the farm knows: weather, irrigation, probes, soil and crop, read as people save them."""
