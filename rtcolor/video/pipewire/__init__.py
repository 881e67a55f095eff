"""The virtual camera as PipeWire offers it to GNOME Snapshot, Flatpak programs and some browsers."""
