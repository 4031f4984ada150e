"""Reading and writing files. Tables and maps have folders of their own; `sources` chooses between them."""
