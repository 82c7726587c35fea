"""The pages for readers, each one file that works offline: `report.html`, and a book's."""
