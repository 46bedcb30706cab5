"""The status page and the reports, as HTML and SVG that need no script."""
