# Whatever closes the gap soonest. It has no options.
name: auto
