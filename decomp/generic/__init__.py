"""Any mixed-integer linear program, with its blocks given or found."""
