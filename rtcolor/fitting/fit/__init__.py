"""From chart shots or spectral sensitivities to a calibration: a white and a CCM for each illuminant."""
