"""Results as files: the workbook, which reopens, and CSV."""

from cpce_core.export.csv_files import csv_text
from cpce_core.export.reopening import Saved, is_saved_workbook, reopen
from cpce_core.export.workbook import workbook_bytes

__all__ = ["Saved", "csv_text", "is_saved_workbook", "reopen", "workbook_bytes"]
