"""Tone: how bright the picture is, how black its blacks are, and the user's own grade on top.

| Module      | Job                                                                     |
|-------------|-------------------------------------------------------------------------|
| `levels`    | Chooses the glare, exposure and shadows that one picture needs          |
| `people`    | Measures how backlit a person is, and how much gain their face can take |
| `auto_tone` | Joins those two, and keeps the result steady from frame to frame        |
| `exposure`  | `exposure="auto"`, which brings a raw sensor's mean level to mid grey   |
| `grading`   | Puts all that, and the user's controls, into a `Correction`             |
"""
