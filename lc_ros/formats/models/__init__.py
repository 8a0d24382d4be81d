"""Model files and evidence, in YAML and in the UAI format."""
