"""A stack's natural resonances, modelled and measured, and what is built on them."""
