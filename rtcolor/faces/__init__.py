"""Balances each person by their face, separately from the room. The result is a small grid of local gains.

| Module      | Job                                                                   |
|-------------|-----------------------------------------------------------------------|
| `model`     | Finds or downloads the face detector's weights                        |
| `thumbnail` | Reduces a frame to a small upright picture, which is all that is seen |
| `detector`  | Finds faces in that, a few times a second                             |
| `patches`   | Reads a face's skin, on every frame                                   |
| `gamut`     | The colours that skin has                                             |
| `skin`      | Gives the gains that make a face natural, or as it was kept           |
| `hold`      | Holds a face steady while lights change, and eases those gains        |
| `matte`     | Tells a person, and their skin, from the room, with `sweeps`          |
| `person`    | Follows one person from frame to frame                                |
| `white`     | Takes the room's white balance from a face                            |
| `balancer`  | Joins them                                                            |
"""
