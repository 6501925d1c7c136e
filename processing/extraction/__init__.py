"""From calibrated S-parameters to ε and μ, with no initial guess."""
