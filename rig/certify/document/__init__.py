"""The certificate as a reader sees it: one content, set as HTML and as PDF."""
