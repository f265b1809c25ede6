"""The worklist: a folder's records in a table, and what can be done to them."""
