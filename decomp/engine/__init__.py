"""The decomposition methods, for any problem. The engine always maximises, and knows no problem by name."""
