"""The window. `state` holds what is shown, `jobs` does the slow work, and the views only draw."""
