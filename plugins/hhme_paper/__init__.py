"""The studies of Hilton et al. (2022), as examples that draw their figures."""
