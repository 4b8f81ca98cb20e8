"""Polak and Tits 1981, On globally stabilized quasi-Newton methods for inequality constraints."""
