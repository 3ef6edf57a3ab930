"""What instruments and their programs write beside the data: set-ups, variables and port impedances."""
