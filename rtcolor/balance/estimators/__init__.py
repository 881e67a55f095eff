"""The estimators. Each reads samples and gives an `Estimate` of the illuminant, with no memory of earlier ones."""
