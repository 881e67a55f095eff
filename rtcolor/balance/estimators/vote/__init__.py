"""The default estimator: cells vote into a histogram of chroma, from which networks score candidate illuminants."""
