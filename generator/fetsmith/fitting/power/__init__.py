"""From a power transistor's data sheet to a card, with no geometry and no starting values."""

from fetsmith.fitting.power.pipeline import fit_data_sheet, is_data_sheet

__all__ = ["fit_data_sheet", "is_data_sheet"]
