"""Reading and writing what all problems share: text, tables, multipliers and programs."""
