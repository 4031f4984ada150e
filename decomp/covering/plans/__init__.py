"""The search for good plans. Nothing here proves anything."""
