"""The pieces that methods are composed of. Each runs at the working precision."""
