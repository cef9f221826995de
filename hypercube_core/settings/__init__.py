"""lab.toml: its sections, its presets and its reader."""
