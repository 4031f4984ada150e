"""Tables: CSV files and workbooks, and the headers, ids and numbers in them."""
