"""The files that write the HTML report: one for each part of the page."""
