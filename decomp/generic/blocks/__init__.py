"""A model's blocks: finding them, laying them out, and choosing how each is priced."""
