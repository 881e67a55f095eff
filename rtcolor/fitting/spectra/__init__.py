"""Spectra of illuminants, surfaces and sensors, and the colorimetry of them."""
