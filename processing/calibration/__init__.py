"""From raw traces and standards to the sample's own S-parameters."""
