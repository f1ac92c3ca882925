"""Cards fitted to measurements and data sheets, shipped as `fetsmith.cards`."""
