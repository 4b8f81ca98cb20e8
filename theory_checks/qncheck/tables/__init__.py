"""Xie and Byrd's Tables 1 and 2, run again beside the published cells."""
