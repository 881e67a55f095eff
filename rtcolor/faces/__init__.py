"""Balances each person by their face, separately from the room. The result is a small grid of local gains.

| Module      | Job                                                                   |
|-------------|-----------------------------------------------------------------------|
| `model`     | Finds or downloads the face detector's weights                        |
| `thumbnail` | Reduces a frame to a small upright picture, which is all that is seen |
| `detector`  | Finds faces in that, a few times a second                             |
| `skin`      | Measures a face's colour, and gives the gains that make it natural    |
| `matte`     | Tells a person, and their skin, from the room, with `sweeps`          |
| `person`    | Follows one person from frame to frame                                |
| `balancer`  | Joins them                                                            |
"""
