"""An assessment as one HTML file that needs no network."""

from rivernet.report.page.document import page

__all__ = ["page"]
