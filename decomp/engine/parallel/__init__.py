"""Running things at once: in threads, in forked processes, or on Ray. `Workers` is the interface."""
