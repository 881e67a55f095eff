"""Where rtcolor keeps what a user has chosen."""

from pathlib import Path


def configuration_folder() -> Path:
    import platformdirs  # which `Corrector` does without

    return platformdirs.user_config_path("rtcolor", appauthor=False, roaming=True)
