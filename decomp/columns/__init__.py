"""A model that is only master rows and pricers of the user's, with no compact form."""
