"""Forward models: from a material and a fixture to S-parameters."""
