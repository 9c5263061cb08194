"""The certificate as a reader sees it: one content, rendered as HTML and as PDF."""
