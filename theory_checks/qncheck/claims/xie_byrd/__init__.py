"""Xie and Byrd (1995). See proofs_notes/xie-byrd.md."""
