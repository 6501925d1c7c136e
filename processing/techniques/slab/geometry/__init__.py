"""The lengths around the sample: as stated, as the data show them, and how wrong they may be."""
