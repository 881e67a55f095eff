"""`rtcolor demo`: a simulated camera, rendered from spectra, so that the true colours are known."""
