"""Facts about secant updates that several papers use."""
