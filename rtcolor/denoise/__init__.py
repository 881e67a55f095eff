"""Noise reduction: a recursive temporal filter where the picture is still, and a spatial one where it moves.

It is a stage of its own, before any correction. Its result has 16 bits, so shadows that are then raised do not band.

| Module     | Job                                                           |
|------------|---------------------------------------------------------------|
| `planes`   | Takes a frame of any layout apart into luma and chroma planes |
| `noise`    | Measures the noise of each plane                              |
| `motion`   | Finds for how many frames each block has been still           |
| `filters`  | Filters one plane                                             |
| `denoiser` | Joins them, from frame to frame                               |
"""
