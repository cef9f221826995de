"""Pure compilers from a liquid plan to scripts, worklists and pages."""
